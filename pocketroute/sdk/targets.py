"""The systems that the C library is made for."""

from typing import NamedTuple


class SdkTarget(NamedTuple):
    """One system and kind of processor."""

    triple: str
    cpu: str
    bindings: tuple[str, ...]
    compilers: tuple[str, ...] = ()  # that can link for it on Linux; none if only the app's own can


SDK_TARGETS = {
    "linux-x86_64": SdkTarget(
        "x86_64-unknown-linux-gnu", "x86-64-v2", ("java",), ("x86_64-linux-gnu-gcc", "cc")
    ),
    "linux-aarch64": SdkTarget(
        "aarch64-unknown-linux-gnu", "generic", ("java",), ("aarch64-linux-gnu-gcc", "cc")
    ),
    "android-arm64": SdkTarget("aarch64-unknown-linux-android24", "generic", ("java",)),
    "android-x86_64": SdkTarget("x86_64-unknown-linux-android24", "x86-64-v2", ("java",)),
    "ios-arm64": SdkTarget("arm64-apple-ios13.0.0", "apple-a7", ()),
    "wasm32": SdkTarget("wasm32-unknown-wasi", "mvp", ("js",), ("clang",)),
}
