-- The case database. Offsets and lengths are in bytes, and offsets count from the start of the source.
-- Times are seconds since 1970 in UTC. A NULL volume means the source as a whole.

-- The one source of this case, and how it was read.
CREATE TABLE source (
    id             INTEGER PRIMARY KEY CHECK (id = 1),
    path           TEXT NOT NULL,
    raw_path       BLOB,              -- set where the path is not clean text
    kind           TEXT NOT NULL CHECK (kind IN ('image', 'device', 'folder')),
    size           INTEGER NOT NULL,
    stamp          TEXT NOT NULL,     -- a digest of its first bytes, or of a folder's listing
    sha256         TEXT,              -- of all of it, with --sha256
    version        TEXT NOT NULL,     -- of the salvor that scanned it
    method         TEXT NOT NULL,     -- scan or carve
    mapfile        TEXT,
    codepage       TEXT NOT NULL,
    timezone       TEXT NOT NULL,
    portable_names INTEGER NOT NULL,  -- 1 if output paths must suit a file system like FAT
    swept          INTEGER NOT NULL,  -- how far the sweep has come
    finished       INTEGER NOT NULL,  -- 0 while the scan is still to be resumed
    depth          TEXT CHECK (depth IN ('quick', 'normal', 'deep')), -- NULL if it was scanned at version 1
    md5            TEXT,              -- of all of it, with --sha256 and --hash
    sha1           TEXT
) STRICT;

-- What the medium did not deliver, by the mapfile or by read errors.
CREATE TABLE unread (
    offset INTEGER PRIMARY KEY,
    length INTEGER NOT NULL
) STRICT;

-- What the sweep recognised. The meaning of value depends on the kind.
CREATE TABLE marks (
    kind   TEXT NOT NULL,
    offset INTEGER NOT NULL,
    length INTEGER NOT NULL,
    value  INTEGER NOT NULL
) STRICT;

-- What the search for pieces has found so far, for --resume. Empty in a finished case.
CREATE TABLE memos (
    pass   INTEGER NOT NULL,
    offset INTEGER NOT NULL,  -- of the file's first block
    result BLOB NOT NULL,     -- see carve/assemble/memo.c
    PRIMARY KEY (pass, offset)
) STRICT, WITHOUT ROWID;

CREATE TABLE volumes (
    id     INTEGER PRIMARY KEY,  -- counts from 1, by offset
    format TEXT NOT NULL,
    offset INTEGER NOT NULL,
    length INTEGER NOT NULL,
    label  TEXT
) STRICT;

-- Metadata that the scan relied on. A source in which one of these reads differently is refused.
CREATE TABLE structures (
    id     INTEGER PRIMARY KEY,
    volume INTEGER REFERENCES volumes,
    kind   TEXT NOT NULL,
    offset INTEGER NOT NULL,
    length INTEGER NOT NULL,
    state  TEXT NOT NULL,  -- 'sound', or a word for what is wrong
    sha256 TEXT            -- NULL for what only encloses other things, such as a partition
) STRICT;

-- Files and folders. A parent comes before its children.
CREATE TABLE files (
    id         INTEGER PRIMARY KEY,
    volume     INTEGER REFERENCES volumes,
    parent     INTEGER REFERENCES files,
    kind       TEXT NOT NULL CHECK (kind IN ('file', 'folder', 'root', 'object')),
    origin     TEXT NOT NULL CHECK (origin IN ('live', 'deleted', 'orphan', 'carved')),
    state      TEXT NOT NULL CHECK (state IN ('intact', 'inferred', 'partial', 'lost')),
    linked     INTEGER NOT NULL,  -- 1 if it belongs in the rebuilt volume
    name       TEXT NOT NULL,     -- change it, and extract and rebuild use the new name
    raw_name   BLOB NOT NULL,     -- as found
    size       INTEGER NOT NULL,
    valid_size INTEGER,           -- bytes from here on read as zeros
    modified   INTEGER,
    created    INTEGER,
    accessed   INTEGER,
    evidence   TEXT,              -- from what its place or length was deduced
    slot       INTEGER,           -- the position of its entry in its folder
    record     BLOB,              -- that entry, or its header, as the format stores it
    output     TEXT NOT NULL,     -- its path below the output folder; follows from the names
    type       TEXT,              -- a media type
    sha256     TEXT,              -- once it has been extracted
    content    TEXT NOT NULL DEFAULT 'unchecked' CHECK (content IN ('whole', 'broken', 'unchecked')),
    mended_from INTEGER REFERENCES files ON DELETE SET NULL, -- of a copy in mended/
    md5        TEXT,              -- once it has been extracted with --hash
    sha1       TEXT,
    beside_case TEXT,             -- the path that it was written to in the folder that holds this case
    taken      INTEGER            -- the date inside a photo, by the camera's clock, if the scan has read it
) STRICT;

-- From position on, length bytes of a file lie at offset.
CREATE TABLE runs (
    file     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    position INTEGER NOT NULL,
    offset   INTEGER NOT NULL,
    length   INTEGER NOT NULL,
    PRIMARY KEY (file, position)
) STRICT, WITHOUT ROWID;

-- Bytes of a file that are not in the source. They take the place of whatever its runs have there.
CREATE TABLE literals (
    file     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    position INTEGER NOT NULL,
    bytes    BLOB NOT NULL,
    PRIMARY KEY (file, position)
) STRICT;

-- The ranges of a file that are missing or in doubt. A length of 0 means that it is unknown.
CREATE TABLE flaws (
    file     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    position INTEGER NOT NULL,
    length   INTEGER NOT NULL,
    cause    TEXT NOT NULL
) STRICT;

CREATE TABLE findings (
    id       INTEGER PRIMARY KEY,
    volume   INTEGER REFERENCES volumes,
    code     TEXT NOT NULL,
    severity TEXT NOT NULL CHECK (severity IN ('damage', 'note')),
    offset   INTEGER,
    file     INTEGER REFERENCES files ON DELETE SET NULL,
    detail   TEXT NOT NULL
) STRICT;

-- What only one format knows: of a file or a structure if one is named, otherwise of the volume.
CREATE TABLE facts (
    volume    INTEGER REFERENCES volumes,
    structure INTEGER REFERENCES structures,
    file      INTEGER REFERENCES files ON DELETE CASCADE,
    key       TEXT NOT NULL,
    value     ANY NOT NULL
) STRICT;

-- Every file, as salvor ls shows it.
CREATE VIEW listing AS
SELECT id, output, origin, state, size, datetime(modified, 'unixepoch') AS modified, type, sha256, content,
       md5, sha1
FROM files WHERE kind IN ('file', 'object');

-- How many files and bytes there are of each origin and state.
CREATE VIEW summary AS
SELECT origin, state, count(*) AS files, sum(size) AS bytes FROM listing GROUP BY origin, state;

-- What is wrong, with the file that it touches.
CREATE VIEW damage AS
SELECT findings.volume, code, findings.offset, output, detail
FROM findings LEFT JOIN files ON files.id = findings.file WHERE severity = 'damage';

-- What is missing from which file, and why.
CREATE VIEW missing AS
SELECT output, position, length, cause FROM flaws JOIN files ON files.id = flaws.file;

-- Which file lies where in the source.
CREATE VIEW places AS
SELECT offset, offset + length AS past, output, origin, state FROM runs JOIN files ON files.id = runs.file;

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
