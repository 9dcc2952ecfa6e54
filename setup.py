"""What pyproject.toml cannot say: packages from three folders, and the C decoder."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["stm_atb", "stm_atb.*"]), *find_packages("hal"), "stm_atb_configs"],
    package_dir={"stm_atb": "stm_atb", "stm_atb_hal": "hal/stm_atb_hal", "stm_atb_configs": "configs"},
    package_data={"": ["py.typed", "*.pyi", "**/*.toml", "**/*.html", "**/*.css", "**/*.js", "**/*.svg", "system/*"]},
    cffi_modules=["csrc/build_ffi.py:builder"],
)
