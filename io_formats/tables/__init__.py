"""Tables as programs and spreadsheets in any locale save them.

`delimited` and `workbook` give a `sheet` of rows, and `cells` tells what a cell holds. From such rows `table`
makes labelled numbers, and `records` makes text by column name. `layout` and `header` find a table's parts,
`body` fills its matrix, `faults` refuses and `ambiguities` warns. `solution` knows our own CSV file.
"""
