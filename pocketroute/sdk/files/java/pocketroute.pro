# For R8 and ProGuard: the native code finds these by name.
-keep class org.pocketroute.** { *; }
