"""The C library through ctypes, with the structs written out as pocketroute.h has them."""

import ctypes as c
import json

CANCEL = c.CFUNCTYPE(c.c_int, c.c_void_p)
OPEN = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_char_p, c.POINTER(c.c_void_p), c.POINTER(c.c_uint64))
READ = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_void_p, c.c_uint64, c.c_void_p, c.c_size_t)
CLOSE = c.CFUNCTYPE(None, c.c_void_p, c.c_void_p)
VERSION = c.CFUNCTYPE(c.c_uint64, c.c_void_p, c.c_char_p)
WHOLE = "omit alternatives continue_straight pass_vias overview geometry annotations imperial"


class Sized(c.Structure):
    def __init__(self, **fields):
        super().__init__(**{"size": c.sizeof(self)} | fields)


class Files(Sized):
    _fields_ = (
        *(("size", c.c_size_t), ("context", c.c_void_p)),
        *(("open", OPEN), ("read", READ), ("close", CLOSE), ("version", VERSION)),
    )


class OpenOptions(Sized):
    _fields_ = (
        *((name, c.c_size_t) for name in ("size", "memory", "cache", "block_size")),
        *(("threads", c.c_int), ("files", c.POINTER(Files))),
    )


class Options(Sized):
    _fields_ = (
        *(("size", c.c_size_t), ("radius_m", c.c_double), ("heading_range", c.c_double)),
        *(("is_cancelled", CANCEL), ("context", c.c_void_p)),
        *((name, c.c_int) for name in WHOLE.split()),
        ("language", c.c_char_p),
    )


class Failure(Exception):
    def __init__(self, status, message):
        super().__init__(f"{status}: {message}")
        self.status = status


def as_places(places):
    """Return the arguments for a list of (lat, lon) or (lat, lon, heading)."""
    numbers = [one for place in places for one in (*place, -1)[:3]]
    return (c.c_double * len(numbers))(*numbers), c.c_size_t(len(places))


class Library:
    def __init__(self, file):
        self.raw = c.CDLL(str(file))
        self.raw.pr_last_error.restype = self.raw.pr_version.restype = c.c_char_p

    def check(self, status):
        if status:
            raise Failure(status, self.raw.pr_last_error().decode())

    def open(self, path, **options):
        handle, given = c.c_void_p(1), OpenOptions(**options)
        status = self.raw.pr_open(bytes(path), c.byref(given) if options else None, c.byref(handle))
        assert bool(status) != bool(handle)
        self.check(status)
        return Map(self, handle)


class Map:
    def __init__(self, library, handle):
        self.library, self.handle = library, handle

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert self.library.raw.pr_close(self.handle) == 0

    def ask(self, service, *arguments, metric="car", **options):
        raw, text = self.library.raw, c.c_char_p(b"not set")
        given = c.byref(Options(**options)) if options else None
        name = metric.encode() if isinstance(metric, str) else metric
        status = raw[f"pr_{service}"](self.handle, name, *arguments, given, c.byref(text))
        assert bool(status) == (text.value is None)
        self.library.check(status)
        answer = json.loads(text.value.decode())
        raw.pr_free(text)
        return answer

    def route(self, *places, **options):
        return self.ask("route", *as_places(places), **options)

    def nearest(self, place, count, **options):
        return self.ask("nearest", as_places([place])[0], c.c_size_t(count), **options)

    def table(self, sources, targets, **options):
        return self.ask("table", *as_places(sources), *as_places(targets), **options)
