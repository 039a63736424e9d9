"""The C compiler checks the binding's structs, constants and functions against vicino.h."""

import ctypes
import re

import pytest

from vicino import _abi

SCALARS = {
    ctypes.c_double: "double",
    ctypes.c_uint32: "uint32_t",
    ctypes.c_uint64: "uint64_t",
    ctypes.c_int64: "int64_t",
}
STRUCTS = [
    kind
    for name, kind in vars(_abi).items()
    if isinstance(kind, type) and issubclass(kind, ctypes.Structure) and name[0] != "_"
]
CALLBACKS = {kind: name for name, kind in vars(_abi).items() if name.endswith("Fn")}
PRELUDE = """
#include <type_traits>
#include "vicino.h"
using namespace std;
// What ctypes can say of a type: it has no const, and sees enums as int and handles as void *.
template <class T, class = void> struct plain { using type = T; };
template <class T> using P = typename plain<remove_cv_t<T>>::type;
template <class T> struct plain<T, enable_if_t<is_enum_v<T>>> { using type = int; };
template <class T> struct plain<T *> { using type = P<T> *; };
template <class R, class... A> struct plain<R(A...)> { using type = P<R>(P<A>...); };
template <class Ours, class Theirs> constexpr bool fits = is_same_v<Ours, Theirs>;
template <class T> constexpr bool fits<void *, T *> = true;
template <class T> constexpr bool fits<void **, T **> = true;
template <class R, class... A, class S, class... B>
constexpr bool fits<R (*)(A...), S (*)(B...)> = (fits<R, S> && ... && fits<A, B>);
"""


def c_name(name):
    return "vicino" + re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), name)


def c_function(result, *parameters):
    return f"add_pointer_t<{c_type(result)}({', '.join(map(c_type, parameters))})>"


def c_type(kind):
    simple = {
        None: "void",
        ctypes.c_int: "int",
        ctypes.c_char_p: "char *",
        ctypes.c_void_p: "void *",
    }
    if kind in STRUCTS:
        return c_name(kind.__name__)
    if kind in CALLBACKS:
        return c_function(kind._restype_, *kind._argtypes_)
    return (simple | SCALARS).get(kind) or c_type(kind._type_) + " *"


def struct_claims(struct):
    """The header may have later members: a struct that the binding fills says how long it is."""
    name, end = c_type(struct), 0
    for member, kind in [
        field for base in struct.__mro__[::-1] for field in vars(base).get("_fields_", ())
    ]:
        yield f"offsetof({name}, {member}) == {getattr(struct, member).offset}"
        yield f"fits<{c_type(kind)}, P<decltype({name}::{member})>>"
        end = getattr(struct, member).offset + ctypes.sizeof(kind)
    grows = hasattr(struct, "struct_size") or struct is _abi.Results
    yield f"sizeof({name}) {'>=' if grows else '=='} {end}"


def claims():
    for struct in STRUCTS:
        yield from struct_claims(struct)
    for name, value in vars(_abi).items():
        if name.isupper() and isinstance(value, int):
            yield f"VICINO_{name} == {value}"
    for name, prototype in _abi.prototypes.items():
        yield f"fits<{c_function(*prototype)}, P<decltype(&vicino_{name})>>"


@pytest.fixture
def compile_claims(root, run):
    def check(statements):
        source = PRELUDE + "".join(f"static_assert({claim});\n" for claim in statements)
        run("c++", "-std=c++17", "-fsyntax-only", f"-I{root}/include", "-xc++", "-", input=source)

    return check


def test_the_binding_matches_the_header(compile_claims):
    compile_claims(claims())


def test_the_check_notices_a_wrong_parameter(compile_claims):
    wrong = c_function(ctypes.c_int, ctypes.c_void_p, ctypes.c_uint32)
    compile_claims([f"!fits<{wrong}, P<decltype(&vicino_verify)>>"])
