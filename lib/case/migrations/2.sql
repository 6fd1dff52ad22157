-- From version 1 to version 2. The result has the tables, columns and views of schema.sql.

-- Bytes of a file that are not in the source. They take the place of whatever its runs have there.
CREATE TABLE literals (
    file     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    position INTEGER NOT NULL,
    bytes    BLOB NOT NULL,
    PRIMARY KEY (file, position)
) STRICT;

ALTER TABLE source ADD COLUMN depth TEXT CHECK (depth IN ('quick', 'normal', 'deep'));

ALTER TABLE files
ADD COLUMN content TEXT NOT NULL DEFAULT 'unchecked' CHECK (content IN ('whole', 'broken', 'unchecked'));

ALTER TABLE files ADD COLUMN mended_from INTEGER REFERENCES files ON DELETE SET NULL;

DROP VIEW listing;
CREATE VIEW listing AS
SELECT id, output, origin, state, size, datetime(modified, 'unixepoch') AS modified, type, sha256, content
FROM files WHERE kind IN ('file', 'object');

-- What the search for pieces has found so far, for --resume. Empty in a finished case.
CREATE TABLE memos (
    pass   INTEGER NOT NULL,
    offset INTEGER NOT NULL,  -- of the file's first block
    result BLOB NOT NULL,     -- see carve/assemble/memo.c
    PRIMARY KEY (pass, offset)
) STRICT, WITHOUT ROWID;
