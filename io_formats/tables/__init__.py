"""Tables as programs and spreadsheets in any locale save them.

`delimited` and `workbook` give rows of cells, and `cells` tells what one holds. From such rows `table` makes
labelled numbers, and `records` makes text by column name. `layout` finds a table's header and columns,
`body` fills its matrix, `faults` refuses and `doubts` warns. `solution` knows our own CSV file.
"""
