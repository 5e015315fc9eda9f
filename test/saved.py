"""Files as people save them, for property tests."""

from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import strategies as st

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r", "\n\n"])
# The delimiter and the decimal mark.
DIALECTS = st.sampled_from([",.", ", .", " .", "  .", "\t.", ";.", ";,", "\t,", " ,"])


@contextmanager
def holding(content, name="file.txt"):
    """A file for one example; pytest's own folders are not renewed between examples."""
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        yield path


@st.composite
def saved_table(draw, header, rows, needs_header=False):
    """The bytes of a table, in any encoding and dialect, with or without a title."""
    dialect = draw(DIALECTS)
    delimiter, mark = dialect[:-1], dialect[-1]
    lines = draw(st.sampled_from([[], ["Export of camera door"], ["# made by a script"]]))[:]
    if needs_header or draw(st.booleans()):
        lines.append(draw(st.sampled_from([str, str.upper, str.title]))(delimiter.join(header)))
    lines += [delimiter.join(str(cell).replace(".", mark) for cell in row) for row in rows]
    end = draw(LINE_ENDS)
    return (end.join(lines) + draw(st.sampled_from(["", end]))).encode(draw(ENCODINGS))


@st.composite
def spoilt(draw, content):
    """The bytes with a few stretches replaced, and perhaps the end lost."""
    scraps = st.binary(max_size=3) | st.sampled_from(
        [bytes([c]) for c in b',;\t\n"#-:[]{}&*.e09 '] + [b"nan", b"1e999", b"<<: ", b"9" * 30]
    )
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(scraps) + content[at + draw(st.integers(0, 3)) :]
    return content[: draw(st.none() | st.integers(0, len(content)))]
