"""Edge lists: SNAP, KONECT, Network Repository, CSV and TSV."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from mock_server.errors import MockError
from mock_server.graphs.readers import attributes, exported
from mock_server.graphs.readers.cells import COMMENT_MARKS, MISSING, Row, comment_or_id_error, is_number, rows_of
from mock_server.graphs.readers.column_pairs import Pair
from mock_server.graphs.readers.draft import Draft, is_zero
from mock_server.graphs.readers.headers import named_pair
from mock_server.graphs.readers.layout import Layout, find_layout
from mock_server.graphs.readers.number_block import parse_numbers
from mock_server.graphs.readers.options import how_to_set
from mock_server.graphs.readers.sample import Sample
from mock_server.graphs.readers.text import Numbered, after_line, count, error_at, lines_of, quote

_FEWEST_ROWS_BELOW_COUNTS = 5


def read_edge_list(sample: Sample, draft: Draft) -> None:
    draft.kind = f"edge list ({sample.separator_name}-separated)"
    draft.stated_direction = sample.directed
    layout = find_layout(sample, draft.notes)
    _EdgeList(sample, layout, draft).read()
    if not layout.header and sample.options.header is None:
        _refuse_line_of_counts(layout, draft)


def _refuse_line_of_counts(layout: Layout, draft: Draft) -> None:
    """Some files open with the numbers of nodes and edges, which look like one more edge."""
    cells = [cell for row in layout.rows for cell in row.cells[:2]]
    if len(cells) < 2 + 2 * _FEWEST_ROWS_BELOW_COUNTS or not all(re.fullmatch(r"\d{1,18}", cell) for cell in cells):
        return
    nodes, edges, *ids = map(int, cells)
    if edges == draft.edges - 1 and max(ids) <= nodes <= edges + 1:
        line = layout.rows[0].line
        advice = how_to_set(f"skip={line}", "header=no")
        raise error_at(line, f"this may count the nodes and edges, or be an edge; {advice}")


class _EdgeList:
    def __init__(self, sample: Sample, layout: Layout, draft: Draft) -> None:
        self._sample = sample
        self._options = options = sample.options
        self._layout = layout
        self._draft = draft
        self._skipped: Counter[str] = Counter()

        self._direction = attributes.direction_column(layout.header, layout.rows)
        self._weight = attributes.weight_column(layout.header, layout.rows, layout.columns, options)
        self._drops_zeros = options.zeros == "drop" and self._weight is not None
        is_bipartite = sample.konect_kind == "bip" if options.bipartite is None else options.bipartite
        self._prefixes = attributes.side_prefixes(*layout.ends) if is_bipartite else None
        is_export = exported.is_export(layout.header) and layout.columns == (0, 1)
        self._exported = exported.extra_columns(layout.header) if is_export else None
        self._root_mark = None if is_export else self._find_root_mark()

        # A row such as "#1 2" is a comment in a table of numbers, unless most rows are like it. It is an edge under
        # a header, or where targets start the same way.
        first_line = layout.last_line_above_data + 1
        unsure = [row for row in sample.rows if row.may_be_comment and row.line >= first_line and self._fits(row)]
        is_numeric = all(is_number(row.cell(place)) for row in layout.rows for place in layout.columns)
        targets = (row.cell(layout.columns[1]) for row in layout.rows + unsure)
        self._marks_start_comments = is_numeric and len(layout.rows) >= max(len(unsure), 1)
        self._marks_start_ids = bool(layout.header) or any(cell.startswith(COMMENT_MARKS) for cell in targets)

    def read(self) -> None:
        self._describe()
        blocks = after_line(self._layout.last_line_above_data, self._sample.blocks)
        if self._prefixes or self._drops_zeros or self._exported:
            self._read_rows(blocks)
        for block in blocks:
            _, text = block
            if not self._read_numbers(text):
                # A quoted cell may go on into the next block, so from the first quote on all is read row by row.
                self._read_rows(chain([block], blocks) if '"' in text else iter([block]))
        self._draft.notes += [f"skipped {count(lines, what)}" for what, lines in self._skipped.items()]

    def _describe(self) -> None:
        """Tell the draft what is read, and what the user may want to read otherwise."""
        layout, draft = self._layout, self._draft
        source, target = (attributes.column_name(layout.header, place) for place in layout.columns)
        draft.columns = f"{source} and {target}"
        if not layout.header and layout.width > 2:
            draft.columns += f" of {layout.width}"
        pair = named_pair([heading for place, heading in enumerate(layout.header) if place in layout.columns])
        if pair and pair.directed:
            draft.suggest_directed("the header suggests it")

        if self._weight is not None:
            draft.weights = f"column {attributes.column_name(layout.header, self._weight)}"
            draft.has_zeros = attributes.has_zeros(layout.rows, self._weight)
        # A file that states its direction comes from a collection of networks, which would mark two modes too.
        modes_are_unknown = self._options.bipartite is None and self._sample.directed is None
        if self._prefixes:
            draft.note_sides(*self._prefixes)
        elif modes_are_unknown and (note := attributes.note_on_sides(*layout.ends)):
            draft.notes.append(note)

    def _find_root_mark(self) -> tuple[int, str] | None:
        """In a table of nodes and their parents: the parents' place, and what stands there for a root, such as NA."""
        source, target = self._layout.ends
        for children, parents in ((source, target), (target, source)):
            if not Pair(children, parents).is_tree:
                continue
            for index, (child, parent) in enumerate(zip(children.cells, parents.cells, strict=True)):
                # Without a header, NA may be a name, and a short line below the first may be damage.
                is_missing = parent.lower() in MISSING if self._layout.header else index == 0 and not parent
                if is_missing and child in parents.ids:
                    return parents.place, parent
        return None

    def _read_numbers(self, text: str) -> bool:
        """The fast way, for a block whose IDs are plain numbers. False if the block needs the slow way."""
        layout = self._layout
        directed = same_cell = None
        if self._direction:  # Then every row must give the direction that the first does.
            place, _ = self._direction
            same_cell = place, layout.rows[0].cell(place)
            directed = self._direction_of(layout.rows[0])
        pairs = parse_numbers(text, self._sample.separator, layout.width, layout.columns, same_cell)
        if pairs is not None:
            self._draft.number_edges(pairs, directed=directed)
        return pairs is not None

    def _read_rows(self, blocks: Iterator[Numbered]) -> None:
        """The slow way, which checks each row against the layout."""
        source_place, target_place = self._layout.columns
        cells_needed = max(self._layout.columns) + 1
        width, header = self._layout.width, self._layout.header
        is_plain = not (self._drops_zeros or self._exported or self._root_mark)
        source_prefix, target_prefix = self._prefixes or ("", "")
        direction_place, directions = self._direction or (0, {})
        add_edge = self._draft.edge
        for row in rows_of(lines_of(blocks), self._sample.separator, self._options):
            cells = row.cells
            if row.may_be_comment and self._is_comment(row):
                continue
            if cells == header:
                self._skipped["repeated header"] += 1
                continue
            if len(cells) < cells_needed or not cells[source_place] or not cells[target_place]:
                self._read_lone_id(row)
                continue
            if len(cells) > width:
                self._check_extra_cells(row)
            source, target = cells[source_place], cells[target_place]
            if "\n" in source or "\n" in target:
                raise error_at(row.line, f"a quoted ID runs past the line; close it, or {how_to_set('quotes=no')}")
            directed = directions.get(row.cell(direction_place).lower()) if directions else None
            if is_plain:
                add_edge(source_prefix + source, target_prefix + target, directed=directed)
            else:
                self._add_edge_with_attributes(row, source, target, directed)

    def _add_edge_with_attributes(self, row: Row, source: str, target: str, directed: bool | None) -> None:
        if self._root_mark and self._is_root(row):
            self._add_lone_node(row)
            return
        if self._exported:
            self._add_unlinked_nodes(row)
            source, target = self._exported.exact_ends(row, source, target)
        if self._prefixes:
            source, target = self._prefixes[0] + source, self._prefixes[1] + target
        if self._drops_zeros and self._weight is not None and is_zero(row.cell(self._weight)):
            self._draft.zero_edge(source, target, directed=directed)
        else:
            self._draft.edge(source, target, directed=directed)

    def _direction_of(self, row: Row) -> bool | None:
        if self._direction is None:
            return None
        place, meanings = self._direction
        return meanings.get(row.cell(place).lower())

    def _add_unlinked_nodes(self, row: Row) -> bool:
        """Whether the row has any."""
        names = self._exported.unlinked_nodes(row) if self._exported else []
        for name in names:
            self._draft.node(name)
        return bool(names)

    def _fits(self, row: Row) -> bool:
        return all(map(row.cell, self._layout.columns)) and len(row.cells) <= self._layout.width

    def _is_comment(self, row: Row) -> bool:
        if self._fits(row) and not self._marks_start_comments:
            if not self._marks_start_ids:
                raise comment_or_id_error(row)
            return False
        if self._layout.rows and row.line > self._layout.rows[0].line:
            self._skipped["commented-out line"] += 1
        return True

    def _is_root(self, row: Row) -> bool:
        if self._root_mark is None:
            return False
        place, mark = self._root_mark
        return row.cell(place) == mark and any(row.cell(other) for other in self._layout.columns if other != place)

    def _add_lone_node(self, row: Row) -> None:
        is_root = self._is_root(row)
        for place, prefix in zip(self._layout.columns, self._prefixes or ("", ""), strict=True):
            if row.cell(place) and not (is_root and (place, row.cell(place)) == self._root_mark):
                self._draft.node(prefix + row.cell(place))
        if is_root:
            self._skipped["missing parent"] += 1

    def _read_lone_id(self, row: Row) -> None:
        has_an_id = any(map(row.cell, self._layout.columns))
        if not has_an_id and self._add_unlinked_nodes(row):
            self._draft.state_direction(self._direction_of(row))
        elif self._options.lone == "skip" or (self._options.lone and not has_an_id):
            self._skipped["incomplete row"] += 1
        elif self._options.lone == "keep" or self._is_root(row):
            self._add_lone_node(row)
        else:
            raise self._lone_id_error(row)

    def _lone_id_error(self, row: Row) -> MockError:
        rows = self._layout.rows
        unsplit_rows = sum(len(other.cells) == 1 for other in rows)
        name = "".join(map(row.cell, self._layout.columns))
        other_separator = re.fullmatch(r"\w+ *([,;|:>=]) *[\w:.]+", name)
        if unsplit_rows > 1 and other_separator:
            advice = f"use one separator throughout, or {how_to_set(f'sep={other_separator[1]}')}"
        elif unsplit_rows == len(rows):
            advice = f"this looks like a list of names; for an unusual separator, {how_to_set('sep=MARK')}"
        else:
            advice = self._advice_on_uneven_rows("lone=keep", "lone=skip")
        found = quote(self._sample.separator.join(row.cells))
        return error_at(row.line, f"an edge needs two IDs, but the line is {found}; {advice}")

    def _check_extra_cells(self, row: Row) -> None:
        """A row longer than the others is safe only if what it adds cannot be more IDs, or parts of one."""
        layout = self._layout
        extra = [cell for cell in row.cells[layout.width :] if cell]
        if not extra or self._options.columns:
            return
        if all(row.cell(place).isdecimal() for place in layout.columns):
            is_safe = bool(self._options.format) or not all(map(str.isdecimal, extra))
        else:
            is_safe = not layout.header and self._sample.separator == " " and all(map(is_number, extra))
        if not is_safe:
            source, target = layout.ends
            advice = self._advice_on_uneven_rows(f"columns={source.number}+{target.number}")
            cause = f"{len(row.cells)} columns, not {layout.width}; an ID may lack its quotes"
            raise error_at(row.line, f"{cause}; {advice}")

    def _advice_on_uneven_rows(self, *settings: str) -> str:
        """Uneven rows can be an adjacency list only if no two start with the same node."""
        rows = self._layout.rows
        advice = f"mend it, or {how_to_set(*settings)}"
        one_row_each = len({row.cells[0] for row in rows}) == len(rows)
        if one_row_each and not self._layout.header and any(len(row.filled) > 2 for row in rows):
            return f"if each line is a node and its neighbours, {how_to_set('format=adjlist')}; otherwise {advice}"
        return advice
