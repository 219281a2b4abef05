"""What numba compiles. Only `layout` and `cache` may be imported without paying for numba's start-up."""
