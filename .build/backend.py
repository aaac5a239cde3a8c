"""The build: setuptools' back end, with a step that finds the Cython modules and compiles them.

Unlike setuptools' own step, it uses every core, follows changes to .pxd files, and keeps its objects between
editable installs. `make test-checked` sets PASA_CHECKED=1, for a slow build that checks every index.

The kernels are written with the vector types of GCC and Clang, which Microsoft's compiler lacks. On Windows
they are compiled by the Clang of the `ziglang` wheel, which brings its own headers and linker.
"""

import gc
import os
import re
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

from setuptools import Extension
from setuptools.build_meta import *  # noqa: F403
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CHECKED = os.environ.get("PASA_CHECKED") == "1"
TRANSLATED = Path("build/c")
# Cython's memoryviews and other helpers are compiled once, into this module, for all the others.
SHARED = "solver._cython"
# These leave out code that nothing calls. The signatures are for help() and for the check of the stubs.
# A class that must pickle needs a __reduce__, or `# cython: auto_pickle=True` at the top of its file.
LEAN = {"binding": False, "auto_pickle": False, "embedsignature": True, "embedsignature.format": "clinic"}
KERNEL = {"boundscheck": CHECKED, "wraparound": False, "cdivision": True, "initializedcheck": CHECKED}
# By the start of a module's name. The scanners index by what a file says, so they check their bounds, and
# the expression parser works on Python's lists.
DIRECTIVES = {
    "io_formats.json_model.": {},
    "io_formats.": {**KERNEL, "boundscheck": True},
    "solver.": KERNEL,
}
# Pythons differ in the level that they were built with, and debugging symbols only cost time.
# Nothing reads errno or traps, and without them a root is one instruction and a choice needs no branch.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
# Only the modules with vector loops may fuse a product with a sum. The others then round on Arm as on x86.
VECTOR_LOOPS = re.compile(r"^cdef wide |target_clones", re.MULTILINE)
UNFUSED = ["-ffp-contract=off"]
AVX2 = ["-mavx2", "-mfma"]
DISPATCHER = ".build/dispatch.c"
ZIG = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu", "-O3", "-s"]
# Some versions of Python's headers define MS_WIN64 only for Microsoft's compiler.
ZIG_FLAGS = ["-DMS_WIN64=", "-fno-strict-overflow"]
# Cython puts this macro on the code that runs once, at import, which is a sixth of all. It is GCC's alone.
QUICK_SETUP = ['-DCYTHON_SMALL_CODE=__attribute__((cold,optimize("Og")))', "-Wno-attributes"]
# Most loops run on bare pointers, which Cython cannot check and AddressSanitizer can.
SANITIZER = ["-fsanitize=address"]
CHECKED_FLAGS = ["-O0", "-g1", *SANITIZER, "--param=asan-instrumentation-with-call-threshold=0"]


def modules_matching(patterns: Extension) -> list[Extension]:
    paths = sorted(path for pattern in patterns.sources for path in Path().glob(pattern))
    return [
        Extension(".".join(path.with_suffix("").parts), [path.as_posix()], depends=patterns.depends)
        for path in paths
    ]


def remove_old_translations() -> None:
    """Cython does not notice a change of the directives in this file."""
    changed = Path(__file__).stat().st_mtime
    for path in list(TRANSLATED.rglob("*.c")):
        if path.stat().st_mtime < changed:
            path.unlink()


def remove_orphans(modules: list[Extension]) -> None:
    """A compiled module whose source has gone could still be imported, even in place of a .py file."""
    names = {module.name for module in modules}
    for package in {name.partition(".")[0] for name in names}:
        for path in [*Path(package).rglob("*.so"), *Path(package).rglob("*.pyd")]:
            if ".".join((*path.parent.parts, path.name.partition(".")[0])) not in names:
                path.unlink()


def group_of(module: Extension) -> str:
    return next(prefix for prefix in DIRECTIVES if module.name.startswith(prefix))


def has_vector_loops(source: str) -> bool:
    return bool(VECTOR_LOOPS.search(Path(source).read_text(encoding="utf-8")))


def predefined_macros(compiler: list[str]) -> set[str]:
    """With the C library's. Empty if the compiler does not run, which the first compilation then reports."""
    with suppress(OSError):
        command = [*compiler, "-E", "-dM", "-x", "c", "-"]
        listing = subprocess.run(command, input=b"#include <limits.h>\n", capture_output=True).stdout
        return set(re.findall(r"#define (\w+)", listing.decode("latin-1")))
    return set()


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        found = [module for each in self.distribution.ext_modules for module in modules_matching(each)]
        self.distribution.ext_modules = [Extension(SHARED, [], depends=found[0].depends), *found]
        super().finalize_options()

    def run(self) -> None:
        self.parallel = os.cpu_count() or 1
        if self.editable_mode:
            kept = os.path.join("build", f"editable{sysconfig.get_config_var('EXT_SUFFIX')}")
            self.build_lib, self.build_temp = os.path.join(kept, "lib"), os.path.join(kept, "temp")
            remove_orphans(self.extensions)
        remove_old_translations()
        gc.set_threshold(200_000)  # Cython's syntax trees are large, and leave little garbage to look for
        for prefix, directives in DIRECTIVES.items():
            self.translate([each for each in self.extensions if group_of(each) == prefix], directives)
        super().run()

    def translate(self, modules: list[Extension], directives: dict[str, bool]) -> None:
        import numpy
        from Cython.Build import cythonize

        translated = cythonize(
            modules,
            build_dir=str(TRANSLATED),
            compiler_directives=LEAN | directives,
            shared_utility_qualified_name=SHARED,
            nthreads=self.parallel,
            quiet=True,
        )
        for module, as_c in zip(modules, translated, strict=True):
            module.is_wide = any(map(has_vector_loops, module.sources))
            module.sources, module.include_dirs = as_c.sources, [numpy.get_include()]

    def build_extensions(self) -> None:
        if sys.platform == "win32":
            self.use_zig()
        macros = predefined_macros(self.compiler.compiler_so)
        is_gcc = "__GNUC__" in macros and "__clang__" not in macros
        self.compiles_twice = "__x86_64__" in macros and not (is_gcc and "__GLIBC__" in macros)
        for module in self.extensions:
            flags = CHECKED_FLAGS if CHECKED else FLAGS + QUICK_SETUP * is_gcc
            module.extra_compile_args = flags if module.is_wide else flags + UNFUSED
            if CHECKED:
                module.extra_link_args = SANITIZER
        super().build_extensions()

    def use_zig(self) -> None:
        from distutils.ccompiler import new_compiler  # setuptools' own copy

        self.compiler = new_compiler(compiler="unix")
        self.compiler.set_executables(compiler_so=ZIG + ZIG_FLAGS, linker_so=[*ZIG, "-shared"])
        self.compiler.set_include_dirs(self.include_dirs)
        self.compiler.set_library_dirs(list(filter(os.path.isdir, self.library_dirs)))
        for module in self.extensions:  # or else the import library goes beside it, and so into the wheel
            module.extra_link_args = [f"-Wl,--out-implib,{self.build_temp}/{module.name}.lib"]

    def build_extension(self, module: Extension) -> None:
        built = self.get_ext_fullpath(module.name)
        is_due = self.force or newer_group(module.sources + module.depends, built, "newer")
        if is_due and module.is_wide and self.compiles_twice:
            self.add_avx2_copy(module)
        super().build_extension(module)

    def add_avx2_copy(self, module: Extension) -> None:
        """Link the module twice, with AVX2 and without, behind an entry point that picks one at import."""
        entry, name = "PyInit_" + module.name.rpartition(".")[2], module.name.replace(".", "__")
        plain, wide, folder = f"{name}_plain", f"{name}_avx2", os.path.join(self.build_temp, name)
        # Of Cython's global variables, one has a value and is renamed. The two copies share the others.
        flags = module.extra_compile_args = [*module.extra_compile_args, "-fcommon"]
        renamed = [(entry, wide), (f"__pyx_module_is_main_{name}", f"{wide}_is_main")]
        entries = [("ENTRY", entry), ("PLAIN", plain), ("WIDE", wide)]
        module.define_macros = [(entry, plain)]
        module.extra_objects = [
            *self.compiler.compile(module.sources, folder, renamed, extra_postargs=flags + AVX2),
            *self.compiler.compile([DISPATCHER], folder, entries),
        ]
