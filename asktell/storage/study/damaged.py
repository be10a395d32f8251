"""Rows that fail their checksum: finding them, setting them aside, and putting mended ones back."""

from asktell.storage.study import rows
from asktell.storage.study.database import Database
from asktell.storage.study.rows import Cells, Row

#: The reason of the row that stands in for a damaged one.
REASON = "its row in the database was damaged"
_PAGE_ROWS = 100  # Each comes with its vectors, which may be long.


def find(database: Database) -> list[Cells]:
    """The rows of `evaluations` that fail their checksum."""
    with database.reading_any_text():
        pages = database.pages(rows.CHECKED_COLUMNS, page_rows=_PAGE_ROWS)
        return [dict(stored) for stored in pages if not rows.is_intact(stored)]


def set_aside(database: Database, id: int, stand_in: Row, point: bytes) -> None:
    """Move a row to the table `damaged`, and store another in its place."""
    database.write("REINDEX evaluations")  # SQLite cannot change a row that disagrees with its index.
    if not database.count("id = ?", id):
        raise database.damage(f"id {id} is out of order")
    database.write("DELETE FROM damaged WHERE id = ?", id)  # An earlier result must not come back.
    database.write("INSERT INTO damaged SELECT * FROM evaluations WHERE id = ?", id)
    rows.overwrite(database, rows.cells_of(stand_in, point))
    if stand_in.reason == REASON:
        rows.log_failure(database, stand_in, "")


def awaiting_repair(database: Database) -> list[Cells]:
    """The rows that were set aside, and whose stand-ins have got no result since."""
    query = "SELECT damaged.* FROM damaged JOIN evaluations USING (id) WHERE evaluations.reason = ?"
    with database.reading_any_text():
        return [dict(stored) for stored in database.read(query, REASON)]


def put_back(database: Database, mended: Cells) -> None:
    rows.overwrite(database, mended)
    database.write("DELETE FROM damaged WHERE id = ?", mended["id"])
    database.write("DELETE FROM failures WHERE id = ? AND reason = ?", mended["id"], REASON)
