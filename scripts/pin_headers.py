"""pin_headers.py INCLUDE OUT [COMPILER FLAGS...] records what the installed headers of a release declare.

It writes OUT/NAME.pin for each folder INCLUDE/mfss/NAME, and OUT/mfss.pin for the headers above them: a C++ file that
includes each header and then uses every public declaration in it, as a user's program might. What OUT holds of earlier
releases is kept. tests/install_test.sh compiles and links those files against the installed tree. Run this once for
each release. It needs `pip install libclang==15.0.6.1`.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from clang.cindex import AccessSpecifier, Cursor, CursorKind, Index, Type

FUNCTIONS = (CursorKind.FUNCTION_DECL, CursorKind.CXX_METHOD, CursorKind.CONSTRUCTOR)
CLASSES = (CursorKind.STRUCT_DECL, CursorKind.CLASS_DECL)
ALIASES = (CursorKind.TYPE_ALIAS_DECL, CursorKind.TYPEDEF_DECL)
TEMPLATES = (CursorKind.FUNCTION_TEMPLATE, CursorKind.CLASS_TEMPLATE, CursorKind.TYPE_ALIAS_TEMPLATE_DECL)


def spelt(kind: Type) -> str:
    """Clang leaves out the namespaces of a template's arguments, so a type of ours is spelt from its definition."""
    whole = str(kind.get_canonical().spelling)
    if "mfss::" in whole or "bitset" in whole:  # whose length may be a constant of ours
        return whole.replace(", 18446744073709551615", "")
    return str(kind.spelling)


def full_name(cursor: Cursor) -> str:
    parent = cursor.semantic_parent
    return (
        str(cursor.spelling)
        if parent.kind == CursorKind.TRANSLATION_UNIT
        else f"{full_name(parent)}::{cursor.spelling}"
    )


def words(cursor: Cursor) -> list[str]:
    return [token.spelling for token in cursor.get_tokens()]


def calls(function: Cursor) -> Iterator[str]:
    """With all arguments, and with only those that have no default."""
    if words(function)[-2:] == ["=", "delete"]:
        return
    parameters = list(function.get_arguments())
    needed = [each for each in parameters if "=" not in words(each)]
    owner = function.semantic_parent
    for given in [parameters] if len(needed) == len(parameters) else [parameters, needed]:
        arguments = ", ".join(f"some<{spelt(each.type)}>()" for each in given)
        if function.kind == CursorKind.CONSTRUCTOR:
            yield f"CALL(delete new {full_name(owner)}({arguments}))"
            continue
        name = full_name(function)
        if function.kind == CursorKind.CXX_METHOD and not function.is_static_method():
            name = f"some<{'const ' * function.is_const_method()}{full_name(owner)}&>().{function.spelling}"
        yield f"CALL(gives<{spelt(function.result_type)}>([]() -> decltype(auto) {{ return {name}({arguments}); }}))"


def class_uses(cursor: Cursor) -> Iterator[str]:
    name = full_name(cursor)
    members = list(cursor.get_children())
    public = [each for each in members if each.access_specifier == AccessSpecifier.PUBLIC]
    yield f"static_assert(sizeof({name}) > 0);"
    bases = [each for each in public if each.kind == CursorKind.CXX_BASE_SPECIFIER]
    for base in bases:
        yield f"static_assert(std::is_base_of_v<{spelt(base.type)}, {name}>);"
    fields = [each for each in members if each.kind == CursorKind.FIELD_DECL]
    constructed = any(each.kind == CursorKind.CONSTRUCTOR for each in members)
    if fields and not bases and not constructed and all(each in public for each in fields):
        values = [f"some<{spelt(each.type)}>()" for each in fields]
        named = [f".{each.spelling} = {value}" for each, value in zip(fields, values, strict=True)]
        yield f"CALL({name}{{{', '.join(values)}}}, {name}{{{', '.join(named)}}})"
    pure = [each for each in members if each.kind == CursorKind.CXX_METHOD and each.is_pure_virtual_method()]
    if pure and not bases:  # a user's implementation must stay complete
        methods = " ".join(
            f"{spelt(each.result_type)} {each.spelling}({', '.join(spelt(p.type) for p in each.get_arguments())})"
            f"{' const' * each.is_const_method()} override {{ std::abort(); }}"
            for each in pure
        )
        yield f"CALL([] {{ struct Own : {name} {{ {methods} }}; return Own(); }}())"
    for member in public:
        yield from uses(member)


def uses(cursor: Cursor) -> Iterator[str]:
    kind = cursor.kind
    if kind == CursorKind.NAMESPACE:
        for child in cursor.get_children():
            yield from uses(child)
    elif kind in CLASSES and cursor.is_definition() and full_name(cursor).startswith("mfss"):
        yield from class_uses(cursor)
    elif kind in FUNCTIONS:
        yield from calls(cursor)
    elif kind == CursorKind.ENUM_DECL:
        for value in cursor.get_children():
            if value.kind == CursorKind.ENUM_CONSTANT_DECL:
                yield f"static_assert(static_cast<int>({full_name(value)}) == {value.enum_value});"
    elif kind in (CursorKind.FIELD_DECL, CursorKind.VAR_DECL):
        yield f"SAME(std::remove_const_t<decltype({full_name(cursor)})>, std::remove_const_t<{spelt(cursor.type)}>)"
    elif kind in ALIASES:
        yield f"SAME({full_name(cursor)}, {spelt(cursor.underlying_typedef_type)})"
    elif kind in TEMPLATES and cursor.semantic_parent.kind == CursorKind.NAMESPACE:
        yield f"NAMED({full_name(cursor)})"


def pin(include: Path, header: str, flags: list[str]) -> list[str]:
    path = include / header
    unit = Index.create().parse(
        str(path), ["-xc++", "-std=c++20", "-ferror-limit=0", "-DEIGEN_DONT_VECTORIZE", f"-I{include}", *flags]
    )
    own = [each for each in unit.cursor.get_children() if each.location.file and each.location.file.name == str(path)]
    macros = re.findall(r"^#define (MFSS_\w+)", path.read_text(), re.MULTILINE)
    return [line for cursor in own for line in uses(cursor)] + [
        f"#ifndef {macro}\n#error {macro} is gone\n#endif" for macro in macros
    ]


def earlier_pins(file: Path) -> dict[str, list[str]]:
    """By header."""
    pieces = re.split(r'^#include "(mfss/.*)"$', file.read_text() if file.exists() else "", flags=re.MULTILINE)
    return {
        header: re.findall(r"#ifndef.*\n.*\n#endif|.+", text)
        for header, text in zip(pieces[1::2], pieces[2::2], strict=True)
    }


def in_order(include: Path, folder: Path) -> list[str]:
    """The folder's headers, each after those that it includes, so that none of its uses is served by a later one."""
    done: list[str] = []

    def add(header: str) -> None:
        if header in done or (include / header).parent != folder:
            return
        for other in re.findall(r'#include "(.*)"', (include / header).read_text()):
            add(other)
        done.append(header)

    for path in sorted(folder.glob("*.hpp")):
        if not path.name.endswith("-inl.hpp"):  # Highway compiles such a header once for each instruction set
            add(str(path.relative_to(include)))
    return done


def main(include: Path, out: Path, flags: list[str]) -> None:
    top = include / "mfss"
    (out / "headers.txt").write_text("".join(f"{path.relative_to(include)}\n" for path in sorted(top.rglob("*.hpp"))))
    for folder in [top, *sorted(filter(Path.is_dir, top.iterdir()))]:
        file = out / f"{folder.name}.pin"
        earlier = earlier_pins(file)
        text = ""
        for header in in_order(include, folder):
            lines = dict.fromkeys(earlier.get(header, []) + pin(include, header, flags))
            text += "".join(f"{line}\n" for line in ["", f'#include "{header}"', *lines])
        space = "mfss" if folder == top else f"mfss::{folder.name}"
        start = '// Written by scripts/pin_headers.py.\n#include "pins.hpp"\n'
        start += "#include <nlohmann/json.hpp>\n" * ("Json" in text)
        file.write_text(f"{start}namespace {space} {{}}\nusing namespace {space};\n{text}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
