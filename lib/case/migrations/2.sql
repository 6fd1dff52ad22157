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

ALTER TABLE source ADD COLUMN md5 TEXT;
ALTER TABLE source ADD COLUMN sha1 TEXT;
ALTER TABLE files ADD COLUMN md5 TEXT;
ALTER TABLE files ADD COLUMN sha1 TEXT;

-- Version 1 did not record which folder a file went to.
ALTER TABLE files ADD COLUMN beside_case TEXT;
UPDATE files SET beside_case = output WHERE sha256 IS NOT NULL;
ALTER TABLE files ADD COLUMN taken INTEGER;

DROP VIEW listing;
CREATE VIEW listing AS
SELECT id, output, origin, state, size, datetime(modified, 'unixepoch') AS modified, type, sha256, content,
       md5, sha1
FROM files WHERE kind IN ('file', 'object');

-- What the search for pieces has found so far, for --resume. Empty in a finished case.
CREATE TABLE memos (
    pass   INTEGER NOT NULL,
    offset INTEGER NOT NULL,  -- of the file's first block
    result BLOB NOT NULL,     -- see carve/assemble/memo.c
    PRIMARY KEY (pass, offset)
) STRICT, WITHOUT ROWID;

-- Each sector of an SL5 VTOC, and how many files it lists.
CREATE VIEW vtoc_sectors AS
SELECT part.volume, sector, offset, state, coalesce(files, 0) AS files
FROM (SELECT volume, (structures.offset - volumes.offset) / 512 AS sector, structures.offset, state,
             row_number() OVER (PARTITION BY volume ORDER BY structures.id) - 1 AS place
      FROM structures JOIN volumes ON volumes.id = volume WHERE kind = 'vtoc') AS part
LEFT JOIN (SELECT volume, slot / 8 AS place, count(*) AS files FROM files WHERE origin = 'live' GROUP BY 1, 2)
USING (volume, place);

-- Each replica of a CosmOS superblock, with its three pointers.
CREATE VIEW replicas AS
SELECT structures.volume, max(iif(key = 'block', value, NULL)) AS block, offset, state,
       max(iif(key = 'mounted', value, NULL)) AS mounted,
       max(iif(key = 'data-spaces', value, NULL)) AS data_spaces,
       max(iif(key = 'presentations', value, NULL)) AS presentations,
       max(iif(key = 'groups', value, NULL)) AS groups,
       max(iif(key = 'verdict', value, NULL)) AS verdict
FROM structures JOIN facts ON facts.structure = structures.id
WHERE kind = 'superblock' GROUP BY structures.id HAVING verdict IS NOT NULL;

-- Each FAT-SL slot file that sits at another position than the slot that it names.
CREATE VIEW slot_mismatches AS
SELECT volume, name, named AS slot, position
FROM files JOIN (SELECT file, max(iif(key = 'slot', value, NULL)) AS named,
                        max(iif(key = 'position', value, NULL)) AS position
                 FROM facts WHERE key IN ('slot', 'position') GROUP BY file) ON file = files.id
WHERE named != position;
