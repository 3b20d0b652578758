"""Graph files as people have them.

`unpack` gives a file's bytes and `text` its lines. `files` tells the format and calls that format's reader, which adds
nodes and edges to a `Draft`.

A table takes more steps: `separators` splits it, `top_rows` finds its titles and header, `columns` chooses the two
columns that hold the nodes (unless `doubts` objects), and `edge_list` reads the rows.
"""
