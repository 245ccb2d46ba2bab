"""Writes Rust code that uses every public item of the workspace, and so compiles only while all are there.

The items come from rustdoc's JSON. That format is not stable: this reads the one of Rust 1.95, and stops at
whatever it does not know.
"""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

Json = Any

HEADER = "//! Uses every public item of this release. `freeze.py` wrote it, and it is never edited.\n"

DISPLAY_FOR_OWN = """impl std::fmt::Display for Own {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result { Ok(()) }
} """

# Traits that no user's code asks for.
UNNAMED_TRAITS = {"Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}

# Modules that define items of the standard library, and the public ones that have them.
PRIVATE_MODULES = {
    "core::": "std::",
    "alloc::": "std::",
    "::hash::map::": "::",
    "::ops::arith::": "::ops::",
    "::ops::function::": "::ops::",
    "::ops::range::": "::ops::",
    "::ops::drop::": "::ops::",
    "::ops::deref::": "::ops::",
    "::ops::control_flow::": "::ops::",
    "::io::error::": "::io::",
    "::num::nonzero::": "::num::",
    "::str::traits::": "::str::",
    "::iter::traits::iterator::": "::iter::",
    "::iter::traits::exact_size::": "::iter::",
    "::iter::traits::collect::": "::iter::",
    "::panic::unwind_safe::": "::panic::",
}

PRELUDE = {"Option", "Vec", "String", "Box", "Into", "From", "AsRef", "Iterator", "IntoIterator", "Sized"}
PRELUDE |= {"Send", "Sync", "Unpin", "Clone", "Copy", "Default", "PartialEq", "Eq", "PartialOrd", "Ord"}


def tagged(value: Json) -> tuple[str, Json]:
    """The name and the content of a Rust enum in JSON."""
    if isinstance(value, str):
        return value, None
    [(tag, content)] = value.items()
    return tag, content


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


class Crate:
    def __init__(self, name: str, document: Json, public: dict[tuple[str, ...], str]):
        """`public` has the public path of each item of the workspace, by the path of its definition."""
        self.name = name
        self.document = document
        self.public = public
        self.exports: list[tuple[str, int]] = []
        self.lines: list[str] = []
        # What `Self` and a lifetime that is left out stand for in the item at hand.
        self.self_type = "Self"
        self.elided = "'_"
        self.collect(document["root"], name)

    def item(self, number: int) -> Json:
        return self.document["index"].get(str(number))

    def definition(self, number: int) -> tuple[str, ...]:
        return tuple(self.document["paths"][str(number)]["path"])

    def collect(self, module: int, prefix: str) -> None:
        for number in self.item(module)["inner"]["module"]["items"]:
            kind, inner = tagged(self.item(number)["inner"])
            name = self.item(number)["name"]
            if kind == "use":
                if inner["is_glob"]:
                    raise NotImplementedError(f"{prefix} exports {inner['source']}::*")
                name, number = inner["name"], inner["id"]
            path = f"{prefix}::{name}"
            self.exports.append((path, number))
            if self.item(number) is None:
                # An item of another crate goes by the name that it has there, if that is one of ours.
                self.public.setdefault(self.definition(number), path)
            elif "module" in self.item(number)["inner"]:
                self.collect(number, path)
            else:
                self.public[self.definition(number)] = path

    # Types and bounds as Rust text.

    def path(self, path: Json, constraints: tuple[str, ...] = ()) -> str:
        definition = self.definition(path["id"])
        name = self.public.get(definition)
        if name is None and definition[0] not in ("std", "core", "alloc"):
            raise LookupError("::".join(definition))
        if name is None:
            name = definition[-1] if definition[-1] in PRELUDE else "::".join(definition)
            for private, shown in PRIVATE_MODULES.items():
                name = name.replace(private, shown)
        kind, arguments = tagged(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if kind == "parenthesized":
            inputs = ", ".join(map(self.type, arguments["inputs"]))
            return f"{name}({inputs}){self.returns(arguments['output'])}"
        parts = []
        for argument in arguments["args"]:
            parts.append(
                self.type(argument["type"]) if "type" in argument else self.lifetime(argument["lifetime"])
            )
        for constraint in arguments["constraints"]:
            parts.append(f"{constraint['name']} = {self.type(constraint['binding']['equality']['type'])}")
        return name + angled([*parts, *constraints])

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else str(name)

    def returns(self, output: Json) -> str:
        return f" -> {self.type(output)}" if output else ""

    def type(self, value: Json) -> str:
        match tagged(value):
            case "primitive", name:
                return "!" if name == "never" else str(name)
            case "generic", name:
                return self.self_type if name == "Self" else str(name)
            case "resolved_path", path:
                return self.path(path)
            case "tuple", parts:
                return f"({', '.join(map(self.type, parts))}{',' if len(parts) == 1 else ''})"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", reference:
                lifetime = f"{self.lifetime(reference['lifetime'])} ".removeprefix("'_ ")
                target = self.type(reference["type"])
                mutable = "mut " if reference["is_mutable"] else ""
                return f"&{lifetime}{mutable}" + (f"({target})" if " + " in target else target)
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dynamic:
                parts = [self.path(part["trait"]) for part in dynamic["traits"]]
                if dynamic["lifetime"]:
                    parts.append(self.lifetime(dynamic["lifetime"]))
                return f"dyn {' + '.join(parts)}"
            case "qualified_path", path:
                return f"{self.type(path['self_type'])}::{path['name']}"
        raise NotImplementedError(value)

    def bounds(self, bounds: Json) -> str:
        parts = []
        for bound in bounds:
            match tagged(bound):
                case "trait_bound", trait:
                    parts.append(("?" if trait["modifier"] == "maybe" else "") + self.path(trait["trait"]))
                case "outlives", lifetime:
                    parts.append(self.lifetime(lifetime))
                case _:
                    raise NotImplementedError(bound)
        return " + ".join(parts)

    def parameters(self, *all_generics: Json) -> list[str]:
        """The generic parameters, with the bounds of any `where` moved into them."""
        bounds: dict[str, Json] = {}
        for generics in all_generics:
            for parameter in generics["params"]:
                kind, inner = tagged(parameter["kind"])
                # A synthetic parameter is an `impl Trait` among the arguments.
                if kind == "lifetime" or not inner["is_synthetic"]:
                    bounds.setdefault(parameter["name"], []).extend(inner.get("bounds", []))
            for predicate in generics["where_predicates"]:
                name = predicate["bound_predicate"]["type"]["generic"]
                # What a derived impl asks of `Self` follows from its other bounds.
                if name != "Self":
                    bounds[name] += predicate["bound_predicate"]["bounds"]
        # Lifetimes must come first.
        names = sorted(bounds, key=lambda name: not name.startswith("'"))
        return [f"{name}: {self.bounds(bounds[name])}" if bounds[name] else name for name in names]

    # A line of code for each item.

    def add(self, parameters: list[str], rest: str, qualifier: str = "") -> None:
        self.lines.append(f"const _: () = {{ {qualifier}fn f{angled(parameters)}{rest} }};")

    def write(self) -> str:
        for path, number in sorted(self.exports):
            self.lines.append(f"\nuse {path} as _;")
            if self.item(number) is None:
                continue
            kind, inner = tagged(self.item(number)["inner"])
            if kind in ("struct", "enum", "type_alias"):
                self.self_type = path + angled([each["name"] for each in inner["generics"]["params"]])
            match kind:
                case "struct":
                    self.write_struct(path, self.item(number))
                case "enum":
                    self.write_enum(path, self.item(number))
                case "trait":
                    self.write_trait(path, inner)
                case "function":
                    self.write_call(path, inner, [])
                case "constant":
                    self.lines.append(f"const _: {self.type(inner['type'])} = {path};")
                case "type_alias":
                    rest = f"(it: {self.self_type}) -> {self.type(inner['type'])} {{ it }}"
                    self.add(self.parameters(inner["generics"]), rest)
                case _ if kind != "module":
                    raise NotImplementedError(f"{path} is a {kind}")
            if kind in ("struct", "enum"):
                self.write_impls(inner)
        return "\n".join(self.lines) + "\n"

    def pattern(self, path: str, item: Json, kind: Json) -> tuple[str, dict[str, str]]:
        """A pattern for a struct or a variant, and the types of its fields.

        It has no `..` if a user can name all the fields, since a new one would then break their code.
        """
        tag, inner = tagged(kind)
        is_open = "non_exhaustive" in item["attrs"]
        if inner is None:
            return (f"{path} {{ .. }}" if is_open else path), {}
        numbers = inner if tag == "tuple" else inner["fields"]
        is_open |= None in numbers if tag == "tuple" else inner["has_stripped_fields"]
        parts = []
        types = {}
        for field in [self.item(number) for number in numbers if number is not None]:
            binding = f"field{field['name']}" if tag == "tuple" else field["name"]
            parts.append(f"{field['name']}: {binding}" if tag == "tuple" else binding)
            types[binding] = self.type(field["inner"]["struct_field"])
        return f"{path} {{ {', '.join(parts + ['..'] * is_open)} }}", types

    def write_struct(self, path: str, item: Json) -> None:
        inner = item["inner"]["struct"]
        pattern, types = self.pattern(path, item, inner["kind"])
        if types:
            checks = "".join(f"\n    let _: {type_} = *{name};" for name, type_ in types.items())
            rest = f"(it: &{self.self_type}) {{\n    let {pattern} = it;{checks}\n}}"
            self.add(self.parameters(inner["generics"]), rest)

    def write_enum(self, path: str, item: Json) -> None:
        inner = item["inner"]["enum"]
        arms = ""
        for variant in map(self.item, inner["variants"]):
            pattern, types = self.pattern(
                f"{path}::{variant['name']}", variant, variant["inner"]["variant"]["kind"]
            )
            checks = "".join(f" let _: {type_} = *{name};" for name, type_ in types.items())
            arms += f"\n    {pattern} => {{{checks} }}"
        # Without this arm a new variant fails here, as it would in a user's code.
        if "non_exhaustive" in item["attrs"]:
            arms += "\n    _ => {}"
        if arms:
            self.add(
                self.parameters(inner["generics"]), f"(it: &{self.self_type}) {{ match it {{{arms}\n}} }}"
            )

    def write_impls(self, owner: Json) -> None:
        traits: dict[tuple[str, tuple[str, ...]], list[str]] = {}
        for impl in [self.item(number)["inner"]["impl"] for number in owner["impls"]]:
            if impl["blanket_impl"] or impl["is_negative"]:
                continue
            members = [self.item(number) for number in impl["items"]]
            self.self_type = self.type(impl["for"])
            if impl["trait"] is None:
                self.write_members(f"<{self.self_type}>", members, [impl["generics"]])
            elif self.definition(impl["trait"]["id"])[-1] not in UNNAMED_TRAITS:
                associated = tuple(
                    f"{member['name']} = {self.type(member['inner']['assoc_type']['type'])}"
                    for member in members
                    if "assoc_type" in member["inner"]
                )
                # The compiler's own impls, such as `Send`, leave out the bounds that the type has anyway.
                inherited = [owner["generics"]] if impl["is_synthetic"] else []
                key = (self.self_type, tuple(self.parameters(*inherited, impl["generics"])))
                self.elided = "'static"
                traits.setdefault(key, []).append(self.path(impl["trait"], associated))
                self.elided = "'_"
        for (type_, parameters), names in traits.items():
            self.add(list(parameters), f"(it: {type_}) -> impl {' + '.join(sorted(names))} {{ it }}")

    def write_members(self, owner: str, members: list[Json], generics: list[Json], extra: str = "") -> None:
        for member in members:
            kind, inner = tagged(member["inner"])
            if kind == "function":
                self.write_call(f"{owner}::{member['name']}", inner, generics, extra)
            elif kind == "assoc_const" and not extra:
                self.lines.append(f"const _: {self.type(inner['type'])} = {owner}::{member['name']};")
            else:
                raise NotImplementedError(f"{owner}::{member['name']} is a {kind}")

    def write_call(self, path: str, function: Json, generics: list[Json], extra: str = "") -> None:
        """A function with the same signature that calls it. `extra` is one more generic parameter."""
        parameters = self.parameters(*generics, function["generics"]) + [extra] * bool(extra)
        inputs = function["sig"]["inputs"]
        types = [self.type(type_) for _, type_ in inputs]
        # Outside a method, a result does not borrow from the first argument unless that is spelt out.
        if inputs and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]:
            self.elided = "'this"
        result = self.returns(function["sig"]["output"])
        if "'this" in result:
            parameters.insert(0, "'this")
            types[0] = self.type(inputs[0][1])
        self.elided = "'_"
        names = [chr(ord("a") + place) for place in range(len(inputs))]
        arguments = ", ".join(f"{name}: {type_}" for name, type_ in zip(names, types, strict=True))
        call = f"{path}({', '.join(names)})"
        if function["header"]["is_unsafe"]:
            call = f"unsafe {{ {call} }}"
        self.add(parameters, f"({arguments}){result} {{ {call} }}", "const " * function["header"]["is_const"])

    def write_trait(self, path: str, trait: Json) -> None:
        if trait["generics"]["params"]:
            raise NotImplementedError(f"{path} is generic")
        items = [self.item(number) for number in trait["items"]]
        members = [item for item in items if "assoc_type" not in item["inner"]]
        # A type with few traits, so that a new bound on an associated type fails.
        types = [
            f"{item['name']} = *const std::cell::Cell<()>" for item in items if "assoc_type" in item["inner"]
        ]
        self.self_type = "Own"
        self.write_members(f"<Own as {path}>", members, [], f"Own: {path}")
        if trait["is_dyn_compatible"]:
            self.add([], f"(_: &dyn {path}{angled(types)}) {{}}")
        # A user's type has the required methods alone, or any of the others as well.
        self.self_type = "Self"
        supertraits = DISPLAY_FOR_OWN if "Display" in self.bounds(trait["bounds"]) else ""
        required = [member for member in members if not member["inner"]["function"]["has_body"]]
        for methods in [members] if required == members else [required, members]:
            body = "".join(f"\n    type {type_};" for type_ in types)
            body += "".join(f"\n    {self.method(method)} {{ unimplemented!() }}" for method in methods)
            self.lines.append(
                f"const _: () = {{ struct Own; {supertraits}impl {path} for Own {{{body}\n}} }};"
            )

    def method(self, item: Json) -> str:
        function = item["inner"]["function"]
        inputs = [
            f"{'self' if name == 'self' else '_'}: {self.type(type_)}"
            for name, type_ in function["sig"]["inputs"]
        ]
        generics = angled(self.parameters(function["generics"]))
        return f"fn {item['name']}{generics}({', '.join(inputs)}){self.returns(function['sig']['output'])}"


def of_workspace() -> str:
    """The code for the workspace in the current folder."""
    metadata = json.loads(subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version=1"]))
    # The compiler's own switch for unstable options. Only this script needs it, and no test.
    flags = "-Z unstable-options --output-format json"
    environment = os.environ | {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": flags}
    subprocess.run(["cargo", "doc", "--workspace", "--lib", "--no-deps"], env=environment, check=True)

    # The tests know a crate by the name under which the command depends on it.
    [command] = [package for package in metadata["packages"] if package["name"] == "mecsyco-cli"]
    renamed = {dependency["name"]: dependency["rename"] for dependency in command["dependencies"]}
    public: dict[tuple[str, ...], str] = {}
    crates = []
    for package in metadata["packages"]:
        for target in package["targets"]:
            if "lib" in target["kind"] and package["publish"] != []:
                path = Path(metadata["target_directory"], "doc", f"{target['name']}.json")
                name = renamed.get(package["name"]) or target["name"]
                crates.append(Crate(name, json.loads(path.read_text()), public))
    return HEADER + "".join(crate.write() for crate in crates)
