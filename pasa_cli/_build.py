"""The step of the build that compiles the Cython modules. It is not used at run time.

Unlike setuptools' own, it uses every core, follows changes to .pxd files, and keeps its objects between
editable installs.
"""

import os
import sysconfig

from Cython.Build import cythonize
from setuptools.command.build_ext import build_ext

# Pythons differ in the level that they were built with, and debugging symbols only cost time.
UNIX_FLAGS = ["-O3", "-g0"]


class ParallelBuild(build_ext):
    def run(self) -> None:
        self.parallel = os.cpu_count() or 1
        if self.editable_mode:
            kept = os.path.join("build", f"editable{sysconfig.get_config_var('EXT_SUFFIX')}")
            self.build_lib, self.build_temp = os.path.join(kept, "lib"), os.path.join(kept, "temp")
        translated = cythonize(self.extensions, build_dir="build/c", nthreads=self.parallel, quiet=True)
        for extension, as_c in zip(self.extensions, translated, strict=True):
            extension.sources = as_c.sources
        super().run()

    def build_extensions(self) -> None:
        for extension in self.extensions:
            extension.extra_compile_args = [*UNIX_FLAGS, *extension.extra_compile_args]
        super().build_extensions()
