"""Pajek networks and projects: *Vertices, then *Arcs, *Edges, their lists, or a *Matrix.

networkx's reader skips or misreads the lists, and needs a line for every vertex.
"""

import re
from array import array
from pathlib import Path

from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.gml import unescaped
from dm_mpi.formats.graphs.simplify import Loaded, require_size
from dm_mpi.formats.tables.numerals import is_number
from dm_mpi.formats.text import check_line_lengths, shown

_WORD = re.compile(r'"((?>\\"(?!\s*+$)|[^"])*+)"|(\S+)')
_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_NO_VERTICES = "*Vertices and their number must come first. Add them."


def read_pajek(data: bytes, path: Path) -> Loaded:
    check_line_lengths(data, path)
    network = _Network(Draft(path))
    for line, text in enumerate(data.decode().split("\n"), 1):
        start = text.lstrip()[:1]
        if start == "*":
            network.start_section(text.split(), line)
        elif start not in ("", "%", "#"):
            network.add_line(text, line)
    return network.finish()


class _Network:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._section, self._section_line = "", 0
        self._has_title = False
        self._size: int | None = None
        self._first_mode = 0
        """In a two-mode network, how many vertices are of the first kind."""
        self._vertices: dict[int, dict[str, str]] = {}
        self._entries = 0
        self._arcs = array("q")

    def start_section(self, words: list[str], line: int) -> None:
        self._end_matrix()
        keyword = words[0].lower()
        if keyword == "*vertices" and self._section in _OTHER_OBJECTS:
            return  # a project's partitions and vectors count their vertices again
        if keyword == "*vertices":
            self._declare(words[1:3], line)
        elif keyword not in (*_LINK_SECTIONS, *_OTHER_OBJECTS, "*network"):
            raise self._draft.error(
                line, f"the section {shown(words[0])} is not read. Save the network alone, as .net."
            )
        self._section, self._section_line = keyword, line

    def add_line(self, text: str, line: int) -> None:
        if self._section in _OTHER_OBJECTS:
            return
        if self._size is None and self._section in ("", "*network"):
            self._has_title = True
        elif self._size is None or self._section == "*network":
            raise self._draft.error(line, _NO_VERTICES)
        elif self._section == "*vertices":
            self._add_vertex(text, line)
        elif self._section == "*matrix":
            self._add_entries(text.split(), line)
        else:
            self._add_links(text.split(), line)

    def finish(self) -> Loaded:
        self._end_matrix()
        if self._size is None:
            raise self._draft.error(1, _NO_VERTICES)
        # Pajek takes a vertex's number for its label unless it is given one.
        for number in range(1, self._size + 1):
            name = str(number)
            self._draft.add_node(name, {"label": name} | self._vertices.get(number, {}), 0)
        return self._draft.finish(prefer_labels=True)

    def _declare(self, counts: list[str], line: int) -> None:
        if self._size is not None:
            raise self._draft.error(line, "a second network starts here. Save each on its own.")
        numbers = [int(count) for count in counts if re.fullmatch(r"[0-9]{1,18}", count)]
        if not numbers or numbers[-1] > numbers[0]:
            raise self._draft.error(line, "*Vertices needs their number, as in *Vertices 80.")
        require_size(self._draft.origin, numbers[0], 0)
        if self._has_title:
            self._draft.notes.append(
                f"{self._draft.origin}: what is above line {line} is read as a title."
            )
        self._size, self._first_mode = numbers[0], sum(numbers[1:]) % (numbers[0] or 1)

    def _vertex(self, word: str, line: int) -> int:
        number = int(word) if word.isdecimal() and len(word) < 19 else 0
        if not 1 <= number <= (self._size or 0):
            raise self._draft.error(
                line, f"{shown(word)} is no vertex: number them from 1 to {self._size}."
            )
        return number

    def _add_vertex(self, text: str, line: int) -> None:
        words = [bare or quoted.replace('\\"', '"') for quoted, bare in _WORD.findall(text)]
        number = self._vertex(words[0], line)
        if number in self._vertices:
            raise self._draft.error(line, f"vertex {number} is given twice. Remove one line.")
        fields = map(unescaped, words[1:])
        self._vertices[number] = dict(zip(("label", "x", "y"), fields, strict=False))

    def _add_links(self, words: list[str], line: int) -> None:
        if words[0].endswith(":"):  # the number of a relation
            words = words[1:] or words
        if self._section.endswith("list"):
            source, *targets = (str(self._vertex(word.lstrip("-"), line)) for word in words)
            for target in targets:
                self._draft.add_edge(source, target, line)
        else:
            ends = [str(self._vertex(word, line)) for word in words[:2]]
            self._draft.add_edge(ends[0], ends[1] if len(ends) > 1 else None, line)
            if len(words) > 2 and not self._draft.weighted and is_number(words[2]):
                self._draft.weigh(words[2])
        self._draft.directed |= self._section.startswith("*arcs")

    def _matrix_shape(self) -> tuple[int, int]:
        size = self._size or 0
        return self._first_mode or size, size - self._first_mode

    def _add_entries(self, words: list[str], line: int) -> None:
        rows, columns = self._matrix_shape()
        if self._entries + len(words) > rows * columns:
            raise self._draft.error(line, f"the matrix is past its size, {rows} by {columns}.")
        for entry, word in enumerate(words, self._entries):
            try:
                value = float(word)
            except ValueError:
                raise self._draft.error(line, f"{shown(word)} is not a number. Mend it.") from None
            if value:
                row, column = divmod(entry, columns)
                self._arcs.extend((row + 1, column + 1 + self._first_mode))
                self._draft.weigh(value)
        self._entries += len(words)

    def _end_matrix(self) -> None:
        if self._section != "*matrix":
            return
        rows, columns = self._matrix_shape()
        if self._entries < rows * columns:
            raise self._draft.error(
                self._section_line,
                f"this matrix has {self._entries} entries, not {rows} by {columns}. Is it whole?",
            )
        arcs = set(zip(self._arcs[::2], self._arcs[1::2], strict=True))
        for source, target in arcs:
            mutual = (target, source) in arcs
            self._draft.directed |= not (mutual or self._first_mode)
            if source <= target or not mutual:
                self._draft.add_edge(str(source), str(target), self._section_line)
        self._entries, self._arcs = 0, array("q")
