"""Code generation: formulas become one `Program` of plain float operations, which a writer spells in its language.

    SymPy expressions ─ lowering ─▶ operations ─ wide_range ─▶ Program ─ Writer ─▶ source text

- `ops` defines the operations, and `program` the `Program` that holds them.
- `lowering` turns expressions into operations. `wide_range` rewrites those if exponentials could overflow.
- `writer` has the base class of `python`, `c` and `octave`, and says how to add a language. `languages` lists them.
- `identifiers` makes users' names safe in source text.
- `runtime` is copied into each generated Python module. `function` runs such a module for `lambdify`.

The command imports `languages` as it starts, so this file must import nothing.
"""
