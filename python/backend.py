"""Builds the wheel with CMake (PEP 517). It needs nothing from an index, so it works offline.

`python backend.py OUT BUILD` packs the module of a build that exists.
"""
import base64
import hashlib
import io
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSION = re.findall(r'project\(wayfix VERSION (\S+)', (ROOT / 'CMakeLists.txt').read_text())[0]
NAME = f'wayfix-{VERSION}'


def metadata() -> bytes:
    project = tomllib.loads((ROOT / 'pyproject.toml').read_text())['project']
    lines = ['Metadata-Version: 2.1', f'Name: {project["name"]}', f'Version: {VERSION}', 'License: Apache-2.0',
             f'Summary: {project["description"]}', f'Requires-Python: {project["requires-python"]}',
             *(f'Requires-Dist: {name}' for name in project['dependencies'])]
    return '\n'.join([*lines, '']).encode()


def compile_module(build: Path) -> None:
    configured = subprocess.run(['cmake', '-S', ROOT, '--preset', 'release', '-B', build, '-DWAYFIX_PYTHON=ON',
                                 f'-DPython_EXECUTABLE={sys.executable}'])
    if configured.returncode != 0:
        raise SystemExit('A library is missing; see above. On Debian, run: scripts/install-packages build python')
    subprocess.run(['cmake', '--build', build, '--target', '_core'], check=True)


def pack(out: Path, build: Path) -> str:
    python = f'cp{sys.version_info.major}{sys.version_info.minor}'
    tag = f'{python}-{python}-{re.sub("[-.]", "_", sysconfig.get_platform())}'
    files = {f'wayfix/{file.name}': file.read_bytes() for file in (ROOT / 'python/wayfix').iterdir() if file.is_file()}
    files['wayfix/_core.so'] = (build / 'python/_core.so').read_bytes()
    info = f'{NAME}.dist-info'
    files[f'{info}/METADATA'] = metadata()
    files[f'{info}/LICENSE'] = (ROOT / 'LICENSE').read_bytes()
    files[f'{info}/WHEEL'] = f'Wheel-Version: 1.0\nGenerator: wayfix\nRoot-Is-Purelib: false\nTag: {tag}\n'.encode()
    record = ''
    with zipfile.ZipFile(out / f'{NAME}-{tag}.whl', 'w', zipfile.ZIP_DEFLATED) as wheel:
        for name, content in sorted(files.items()):
            wheel.writestr(name, content)
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip('=')
            record += f'{name},sha256={digest},{len(content)}\n'
        wheel.writestr(f'{info}/RECORD', f'{record}{info}/RECORD,,\n')
    return f'{NAME}-{tag}.whl'


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: object = None) -> str:
    folder = Path(metadata_directory) / f'{NAME}.dist-info'
    folder.mkdir()
    (folder / 'METADATA').write_bytes(metadata())
    return folder.name


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    with tempfile.TemporaryDirectory() as build:
        compile_module(Path(build))
        return pack(Path(wheel_directory), Path(build))


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    with tarfile.open(Path(sdist_directory) / f'{NAME}.tar.gz', 'w:gz') as archive:
        for name in ('CMakeLists.txt', 'CMakePresets.json', 'LICENSE', 'README.md', 'pyproject.toml', 'cmake',
                     'include', 'python', 'src', 'web'):
            archive.add(ROOT / name, f'{NAME}/{name}')
        entry = tarfile.TarInfo(f'{NAME}/PKG-INFO')
        entry.size = len(metadata())
        archive.addfile(entry, io.BytesIO(metadata()))
    return f'{NAME}.tar.gz'


if __name__ == '__main__':
    print(pack(Path(sys.argv[1]), Path(sys.argv[2])))
