-- From version 1 to version 2. The result has the tables, columns and views of schema.sql.

-- Bytes of a file that are not in the source. They take the place of whatever its runs have there.
CREATE TABLE literals (
    file     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    position INTEGER NOT NULL,
    bytes    BLOB NOT NULL,
    PRIMARY KEY (file, position)
) STRICT;
