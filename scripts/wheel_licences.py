"""wheel_licences.py PREFIX FOLDER copies into an unpacked wheel, or the bundle, the licences of its conda packages."""

import json
import pathlib
import re
import shutil
import sys

COMPILED_IN = {"cli11", "eigen", "libboost-headers", "nlohmann_json"}  # they have headers alone


def stem(library: str) -> str:
    """Without the version, and the hash that auditwheel adds."""
    return re.sub(r"(-[0-9a-f]{8})?(\.\d+)*\.so.*|_for_hwy.*|_s\.so.*", "", library)


def main(prefix: pathlib.Path, wheel: pathlib.Path) -> None:
    bundled = {stem(file.name) for file in [*wheel.glob("mfss.libs/*"), *wheel.glob("lib/*")]}
    information = next(wheel.glob("*.dist-info"), wheel)
    found = set()
    for record in sorted(prefix.glob("conda-meta/*.json")):
        package = json.loads(record.read_text())
        libraries = bundled & {stem(file[4:]) for file in package["files"] if re.match(r"lib/[^/]*\.so", file)}
        if not libraries and package["name"] not in COMPILED_IN:
            continue
        found |= libraries
        target = information / "licenses" / package["name"]
        texts = pathlib.Path(package["extracted_package_dir"], "info/licenses")
        target.mkdir(parents=True, exist_ok=True)
        (target / "ORIGIN").write_text(
            f"{package['name']} {package['version']}, from conda-forge: {package['license']}\n"
        )
        if texts.is_dir():
            shutil.copytree(texts, target, dirs_exist_ok=True)
        else:
            print(f"warning: {package['name']} has no licence text in {texts}", file=sys.stderr)
    if bundled - found:
        sys.exit(f"no package is known for {', '.join(sorted(bundled - found))}")


if __name__ == "__main__":
    main(*map(pathlib.Path, sys.argv[1:3]))
