"""Reading users' files. Every file takes one pipeline, and travels it as a `table.Table`.

1. **Load** (`formats`). A database's format gives a table whose roles are known. A plain file
   gives a grid of `cells`.
2. **Shape** (`shape`). One rule finds the header, one transposes, and one pivots a `long` table.
   `sheets` parts a table by site, and chooses among sheets.
3. **Label** (`label`). The user's word wins, then the format's, then the names that the caller
   seeks, then the table of `headings`.
4. **Join** (`join`). Rows are paired by depth, else by name, else in order.
5. **Convert.** `counts` makes counts, and `ages` makes years BP, with their `bounds`.
6. **Check** (`check`). The values confirm the roles, or the message names the option that settles
   the doubt.

`cores`, `age_models`, `dates`, `modern`, `site_lists` and `mapping` each take one kind of file
through these stages, and `calendar_ages` then dates a core by its dates. To add a format, write a
function from its bytes to tables, and name it in `formats`.
"""
