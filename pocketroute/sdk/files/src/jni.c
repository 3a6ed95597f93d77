/* The native methods of org.pocketroute.RoadMap. */
#include <errno.h>
#include <jni.h>
#include <stdlib.h>
#include <string.h>

#include "pocketroute.h"

#define METHOD(name) JNICALL Java_org_pocketroute_RoadMap_##name

typedef struct {
    pr_map *map;
    jobject assets; /* a global reference, or NULL */
} Handle;

typedef struct {
    jobject buffer; /* a global reference, which keeps `bytes` mapped */
    const char *bytes;
} Asset;

/* The native method that this thread is in. The library calls back on no other. */
typedef struct {
    JNIEnv *env;
    jobject is_cancelled;
    jmethodID get_as_boolean;
    jthrowable thrown; /* by the app's own code */
} Frame;

static _Thread_local Frame *frame;

/* Puts aside an exception of the app's, to be the cause of the failure. Returns whether there was
 * one. */
static int caught(JNIEnv *env) {
    if (!(*env)->ExceptionCheck(env)) return 0;
    frame->thrown = (*env)->ExceptionOccurred(env);
    (*env)->ExceptionClear(env);
    return 1;
}

static jmethodID method_of(JNIEnv *env, const char *type, const char *name, const char *signature) {
    jclass found = (*env)->FindClass(env, type);
    jmethodID method = found ? (*env)->GetMethodID(env, found, name, signature) : NULL;
    (*env)->DeleteLocalRef(env, found);
    return method;
}

static jbyteArray bytes_of(JNIEnv *env, const char *text) {
    size_t length = strlen(text);
    jbyteArray bytes = (*env)->NewByteArray(env, length > INT32_MAX ? INT32_MAX : (jsize)length);
    if (bytes)
        (*env)->SetByteArrayRegion(env, bytes, 0, (*env)->GetArrayLength(env, bytes),
                                   (const jbyte *)text);
    return bytes;
}

static void throw_failure(JNIEnv *env, int status, const char *words) {
    const char *type = "org/pocketroute/RoadMap$Failure";
    jbyteArray message = bytes_of(env, words);
    jmethodID make = message ? method_of(env, type, "<init>", "(I[BLjava/lang/Throwable;)V") : NULL;
    jobject failure = make ? (*env)->NewObject(env, (*env)->FindClass(env, type), make, status,
                                               message, frame->thrown)
                           : NULL;
    if (failure) (*env)->Throw(env, failure);
}

static int open_asset(void *assets, const char *name, void **file, uint64_t *length) {
    JNIEnv *env = frame->env;
    jmethodID open = method_of(env, "org/pocketroute/RoadMap$Assets", "open",
                               "(Ljava/lang/String;)Ljava/nio/ByteBuffer;");
    jstring text = open ? (*env)->NewStringUTF(env, name) : NULL; /* names are ASCII */
    jobject buffer = text ? (*env)->CallObjectMethod(env, assets, open, text) : NULL;
    if (caught(env)) return EIO;
    (*env)->DeleteLocalRef(env, text);
    if (!buffer) return ENOENT;
    jlong capacity = (*env)->GetDirectBufferCapacity(env, buffer);
    Asset *asset = capacity < 0 ? NULL : malloc(sizeof *asset);
    if (asset)
        *asset =
            (Asset){(*env)->NewGlobalRef(env, buffer), (*env)->GetDirectBufferAddress(env, buffer)};
    (*env)->DeleteLocalRef(env, buffer);
    *file = asset, *length = (uint64_t)capacity;
    return asset ? 0 : capacity < 0 ? EINVAL : ENOMEM;
}

static int read_asset(void *assets, void *file, uint64_t offset, void *buffer, size_t length) {
    (void)assets, memcpy(buffer, ((Asset *)file)->bytes + offset, length);
    return 0;
}

static void close_asset(void *assets, void *file) {
    (void)assets, (*frame->env)->DeleteGlobalRef(frame->env, ((Asset *)file)->buffer);
    free(file);
}

static int is_cancelled(void *context) {
    Frame *own = context;
    jboolean answer =
        (*own->env)->CallBooleanMethod(own->env, own->is_cancelled, own->get_as_boolean);
    return caught(own->env) || answer;
}

/* Returns a copy of an array's elements, to be freed; NULL for null. */
static void *copy_of(JNIEnv *env, jarray array, size_t element_size, size_t *count) {
    *count = array ? (size_t)(*env)->GetArrayLength(env, array) : 0;
    void *copy = array ? calloc(*count + 1, element_size) : NULL;
    void *elements = copy ? (*env)->GetPrimitiveArrayCritical(env, array, NULL) : NULL;
    if (elements) {
        memcpy(copy, elements, *count * element_size);
        (*env)->ReleasePrimitiveArrayCritical(env, array, elements, JNI_ABORT);
    }
    return copy;
}

static void release(JNIEnv *env, Handle *handle) {
    pr_close(handle->map);
    if (handle->assets) (*env)->DeleteGlobalRef(env, handle->assets);
    free(handle);
}

JNIEXPORT jlong METHOD(open)(JNIEnv *env, jclass type, jbyteArray path, jlong memory, jlong cache,
                             jlong block_size, jint threads, jobject assets) {
    Frame own = {.env = env}, *outer = frame;
    size_t count;
    char *text = copy_of(env, path, 1, &count);
    Handle *handle = calloc(1, sizeof *handle);
    int status = PR_STORAGE_FAILED;
    (void)type, frame = &own;
    if (handle) {
        handle->assets = assets ? (*env)->NewGlobalRef(env, assets) : NULL;
        pr_files files = {sizeof files, handle->assets, open_asset, read_asset, close_asset, NULL};
        pr_open_options options = {sizeof options,     (size_t)memory, (size_t)cache,
                                   (size_t)block_size, threads,        assets ? &files : NULL};
        status = pr_open(text, &options, &handle->map);
    }
    if (status) throw_failure(env, status, handle ? pr_last_error() : "out of memory");
    if (status && handle) release(env, handle);
    free(text);
    frame = outer;
    return status ? 0 : (jlong)(uintptr_t)handle;
}

JNIEXPORT void METHOD(close)(JNIEnv *env, jclass type, jlong handle) {
    Frame own = {.env = env}, *outer = frame;
    (void)type, frame = &own;
    if (handle) release(env, (Handle *)(uintptr_t)handle);
    frame = outer;
}

JNIEXPORT jbyteArray METHOD(ask)(JNIEnv *env, jclass type, jlong handle, jint service,
                                 jbyteArray metric, jdoubleArray places, jdoubleArray targets,
                                 jint count, jdouble radius_m, jdouble heading_range,
                                 jintArray whole, jbyteArray language, jobject cancelled) {
    enum { ROUTE, NEAREST, TABLE };
    Frame own = {.env = env, .is_cancelled = cancelled}, *outer = frame;
    pr_map *map = ((Handle *)(uintptr_t)handle)->map;
    size_t length, numbers, target_numbers;
    char *name = copy_of(env, metric, 1, &length), *tag = copy_of(env, language, 1, &length), *json;
    pr_place *first = copy_of(env, places, sizeof(double), &numbers);
    pr_place *second = copy_of(env, targets, sizeof(double), &target_numbers);
    jint given[8];
    (void)type, frame = &own;
    (*env)->GetIntArrayRegion(env, whole, 0, 8, given);
    if (cancelled)
        own.get_as_boolean =
            method_of(env, "java/util/function/BooleanSupplier", "getAsBoolean", "()Z");
    pr_options options = {
        .size = sizeof options,
        .radius_m = radius_m,
        .heading_range = heading_range,
        .is_cancelled = own.get_as_boolean ? is_cancelled : NULL,
        .context = &own,
        .language = tag,
        .omit = given[0],
        .alternatives = given[1],
        .continue_straight = given[2],
        .pass_vias = given[3],
        .overview = given[4],
        .geometry = given[5],
        .annotations = given[6],
        .imperial = given[7],
    };
    int status = service == ROUTE     ? pr_route(map, name, first, numbers / 3, &options, &json)
                 : service == NEAREST ? pr_nearest(map, name, first, (size_t)count, &options, &json)
                                      : pr_table(map, name, first, numbers / 3, second,
                                                 target_numbers / 3, &options, &json);
    jbyteArray answer = status ? NULL : bytes_of(env, json);
    if (status) throw_failure(env, status, pr_last_error());
    pr_free(json), free(name), free(tag), free(first), free(second);
    frame = outer;
    return answer;
}
