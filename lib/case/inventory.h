/*
 * A case in memory: the source, its volumes, and the files, structures and findings of each. The scanner
 * fills an inventory and the case database stores it; extraction, rebuilding and reports read it back.
 * Everything in a volume belongs to that volume's pool.
 */
#ifndef LIB_CASE_INVENTORY_H
#define LIB_CASE_INVENTORY_H

#include "lib/base/bytes.h"
#include "lib/base/clock.h"
#include "lib/base/digest.h"
#include "lib/base/ranges.h"
#include "lib/case/facts.h"
#include "lib/case/findings.h"
#include "lib/case/structure.h"

extern const struct vocabulary state_names, content_names, origin_names, kind_names, cause_names;

/* `length` bytes of a file, from `position` on, lie at `offset` in the source. */
struct run {
    uint64_t position;
    uint64_t offset;
    uint64_t length;
};

/* Ascending by position. What lies between two runs is extracted as zeros. */
struct runs {
    struct run *at;
    size_t count;
    size_t capacity;
};

/* Bytes of a file that are not in the source, and so are kept in the case: a new index for a film, say. */
struct literal {
    uint64_t position;
    const uint8_t *bytes;
    size_t size;
};

/* Ascending by position. They take the place of whatever the runs have there. */
struct literals {
    struct literal *at;
    size_t count;
    size_t capacity;
};

enum flaw_cause {
    FLAW_UNREAD,      /* the medium did not deliver these bytes */
    FLAW_CUT_OFF,     /* they lie past the end of the source, or the file breaks off here */
    FLAW_UNPLACED,    /* nothing tells where they are */
    FLAW_OVERWRITTEN, /* something newer has taken their place */
    FLAW_WITHHELD,    /* the limit on total output was reached */
    FLAW_SHARED,      /* another file claims them too; they may be right */
    FLAW_BAD_CONTENT, /* the file's own format stops making sense here; they may be right */
};

/* A range of a file that is missing or in doubt. The length is 0 where it is unknown. */
struct flaw {
    uint64_t position;
    uint64_t length;
    enum flaw_cause cause;
};

enum file_kind {
    KIND_FILE,
    KIND_FOLDER,
    KIND_ROOT,   /* the top folder of a volume's live tree */
    KIND_OBJECT, /* a view that joins parts of other files, and owns no space itself */
};

/* The blocks in which a volume hands out its space. */
struct grid {
    struct range space;  /* starts with a block */
    uint64_t block_size; /* 0 where files are not put together from blocks */
};

/* In which blocks a file may go on past those that are known. */
enum onward {
    ONWARD_ANY,       /* any without an owner */
    ONWARD_ADJOINING, /* those that its volume calls likely, and those that follow straight on one of its own
                       */
    ONWARD_STRAY,  /* the one chain without an entry that has the missing length; failing that, as the last */
    ONWARD_LIKELY, /* only the likely ones */
    ONWARD_NONE,
};

/* What a surveyor knows of a file whose place no record proves. The solver finds the rest, or guesses it. */
struct lead {
    uint64_t start; /* of its first block; NOWHERE if its runs are no guess */
    uint64_t
        known; /* so many bytes of its runs have a record behind them, if only a stale one, or its content */
    enum onward onward;
    bool size_is_open; /* its size is a guess too */
    struct grid grid;
};

struct file {
    size_t id; /* counts from 1 over the whole case; a parent comes before its children */
    struct volume *volume;
    struct file *parent; /* NULL at the top of deleted/, lost/, objects/ or carved/ */
    enum file_kind kind;
    enum salvor_origin origin;
    enum salvor_state state; /* follows from the flaws and `inferred`: see file_settle() */
    enum salvor_content content;
    bool inferred;  /* its place or length was deduced */
    bool linked;    /* it belongs in the rebuilt volume */
    bool judged;    /* its content has been checked; not stored */
    bool examined;  /* and its type has been named; not stored */
    bool discarded; /* a surveyor has withdrawn it; see volume_drop_discarded() */
    bool fragment;  /* it is not meant to be whole on its own, so its content proves nothing; not stored */

    bool of_older_volume; /* an entry of a volume beneath its own lists it; not stored */

    const char *name;     /* safe text; the user may have changed it */
    const char *raw_name; /* as found, in UTF-8 where the format has an encoding; may hold NULs */
    size_t raw_name_size;

    uint64_t size;
    uint64_t valid_size; /* bytes from here on read as zeros, whatever the runs hold; or NOWHERE */
    int64_t modified;
    int64_t created;
    int64_t accessed;
    int64_t taken; /* the date inside it, if the scan has read that; see date_of_file() */
    struct runs runs;
    struct literals literals;
    VEC(struct flaw) flaws;
    const char *evidence; /* for people: from what its place or length was deduced, or NULL */

    struct lead lead;         /* not stored */
    struct file *mended_from; /* of a copy in mended/: the broken file that it was made from */

    uint64_t slot;         /* the position of its entry in its folder, or NOWHERE */
    const uint8_t *record; /* that entry, or its header, as the format stores it */
    size_t record_size;
    struct facts facts;

    const char *output;             /* the path below the output folder */
    const char *type;               /* a media type, or NULL */
    const char *sha256;             /* in hex, once extracted */
    const char *hashes[HASH_COUNT]; /* likewise, where they were asked for */
    const char *beside_case;        /* the path that it was written to in the folder of its case, or NULL */
};

struct files {
    struct file **at;
    size_t count;
    size_t capacity;
};

struct finding {
    enum finding_code code;
    struct volume *volume;
    struct file *file; /* or NULL */
    uint64_t offset;   /* in the source, or NOWHERE */
    const char *detail;
};

struct volume {
    struct pool pool;
    unsigned number;    /* counts from 1, by offset; 0 for what belongs to no volume */
    const char *format; /* NULL for number 0 */
    uint64_t offset;
    uint64_t length;
    const char *label;             /* safe text, or NULL */
    struct grid grid;              /* not stored */
    struct loose_ends *loose_ends; /* see carve/assemble/loose_ends.h; or NULL; not stored */
    bool content_checked;          /* as has_checked_content() says of its case; not stored */
    uint8_t partition_type;        /* that an MBR usually gives it, or 0; not stored */
    struct facts facts;
    VEC(struct structure) structures;
    struct files files;
    VEC(struct finding) findings;
    size_t findings_of[FINDING_COUNT];
};

enum source_kind {
    SOURCE_IMAGE,
    SOURCE_DEVICE,
    SOURCE_FOLDER,
};

enum method {
    METHOD_SCAN,
    METHOD_CARVE,
    METHOD_CHECK,
};

/* How closely the content of files was looked at. */
enum scan_depth {
    SCAN_NORMAL,
    SCAN_QUICK,
    SCAN_DEEP,
    SCAN_UNRECORDED, /* in a case of version 1, whose salvor checked no content; it has no name */
};

extern const struct vocabulary source_kind_names, method_names, depth_names;

struct salvor_case {
    struct pool pool;
    const char *case_path; /* NULL for a case that lives only in memory */
    const char *version;   /* of the salvor that made it */
    enum method method;
    enum scan_depth depth;

    const char *source_path;
    enum source_kind source_kind;
    uint64_t source_size;
    const char *source_sha256;             /* or NULL */
    const char *source_hashes[HASH_COUNT]; /* likewise */
    const char *source_stamp; /* a digest that changes when a folder's listing or a source's start does */
    const char *mapfile;      /* or NULL */
    const char *codepage;
    const char *timezone;
    struct ranges unread;
    bool portable_names;   /* the output folder refuses what FAT refuses */
    uint64_t bytes_read;   /* from the source, by this process; not stored */
    size_t unwritten;      /* files that the destination of the last extraction refused; not stored */
    size_t changed;        /* and those whose bytes no longer had their recorded digests; not stored */
    const char *page_path; /* where this process has written the HTML report, or NULL; not stored */
    size_t sorted_by_date; /* how many files this process has put into by-date/; not stored */

    /* Element 0 holds the partition table, carved files and findings about the source as a whole. */
    VEC(struct volume *) volumes;
    /* Over all volumes in order; filled by case_index(). `files` leaves out folders. */
    struct files files;
    VEC(struct finding *) findings;
};

/* Declares a case that is closed at the end of the scope. */
#define CASE(name) CLOSED_BY(case_close) salvor_case *name

void case_close(salvor_case **found);
/* An empty case with its volume 0. Release it with salvor_close(). */
salvor_case *case_new(void);
/* The volumes in the order of listings: volume 0 comes last, as named files matter more than carved ones. */
struct volume *case_volume_in_order(const salvor_case *found, size_t index);
/* Numbers the volumes and files of a new case, once. */
void case_number(salvor_case *found);
/* Gives each file its output path, and fills the case's two lists. */
void case_index(salvor_case *found);

/* Declares a volume that is released at the end of the scope, unless volume_keep() has taken it. */
#define VOLUME(name) CLOSED_BY(volume_close) struct volume *name

void volume_close(struct volume **volume);
struct volume *volume_keep(struct volume **volume);
struct volume *volume_new(const char *format, uint64_t offset, uint64_t length);
void volume_free(struct volume *volume);
/* In its structures, that is: broken content is nothing that a rebuild could mend. */
bool volume_is_damaged(const struct volume *volume);
/* How many folders of its live tree have lost their entries, so that files may be gone without a trace. */
size_t volume_lost_folders(const struct volume *volume);
struct file *volume_root(const struct volume *volume);
/* Removes the findings with these indexes, and those about discarded files. */
void volume_withdraw_findings(struct volume *volume, struct range indexes);
/* Removes the discarded files, and all below them. */
void volume_drop_discarded(struct volume *volume);
/* The pointer holds until the next structure is added. */
struct structure *volume_add_structure(struct volume *volume, enum structure_kind kind, uint64_t offset,
                                       uint64_t length, enum structure_state state);
/* The first structure of this kind, or NULL. */
const struct structure *volume_structure(const struct volume *volume, enum structure_kind kind);
/* Whether there is such a structure, and the first is sound. */
bool volume_has_sound(const struct volume *volume, enum structure_kind kind);
/* Records what was found. The detail is a sentence; text from the disk in it is escaped. */
PRINTF_LIKE(5)
void volume_report(struct volume *volume, enum finding_code code, uint64_t offset, struct file *file,
                   const char *format, ...);

/* Appends a run, or lengthens the last one if the two join up. */
void runs_add(struct pool *pool, struct runs *runs, uint64_t position, uint64_t offset, uint64_t length);
/* Appends the runs behind [position, position + length) of `from`, moved to start at position `to`. */
void runs_add_slice(struct pool *pool, struct runs *runs, uint64_t to, const struct runs *from,
                    uint64_t position, uint64_t length);
/* Drops all from `position` on. */
void runs_cut(struct runs *runs, uint64_t position);
/* The index of the first run that ends after `position`. */
size_t runs_find(const struct runs *runs, uint64_t position);
/* The position after the last run. */
uint64_t runs_end(const struct runs *runs);
/* Where in the source the last run ends. There must be one. */
uint64_t runs_stop(const struct runs *runs);
/* Where the byte at `position` lies in the source, or NOWHERE. */
uint64_t runs_offset(const struct runs *runs, uint64_t position);

/* A live file is linked; others are not, until a surveyor says so. */
__attribute__((returns_nonnull)) struct file *file_new(struct volume *volume, struct file *parent,
                                                       enum file_kind kind, enum salvor_origin origin,
                                                       const char *name);
void file_set_name(struct file *file, const char *raw, size_t size);
void file_set_record(struct file *file, const uint8_t *record, size_t size);
/* Whether the user has changed the name in the case database. */
bool file_is_renamed(const struct file *file);
bool file_is_folder(const struct file *file);
bool file_is_guessed(const struct file *file);
/* When it was last written to its volume, as far as its entry tells; or NO_TIME. */
int64_t file_written_at(const struct file *file);
/* Where its first stored byte lies in the source, or NOWHERE. */
uint64_t file_offset(const struct file *file);

/* Where it lies, if it is nothing but one range of the source; otherwise an empty range. */
struct range file_plain_place(const struct file *file);
/* How many bytes extraction writes: a file ends where the last that is known of it does. */
uint64_t file_stored_size(const struct file *file);
/* Appends a copy of the bytes to the file's literals. */
void file_add_literal(struct file *file, uint64_t position, const void *bytes, size_t size);

/* Says from what the file's place or length was deduced, after which it cannot be intact. */
PRINTF_LIKE(2) void file_infer(struct file *file, const char *format, ...);
void file_flaw(struct file *file, uint64_t position, uint64_t length, enum flaw_cause cause);
/* Adds a flaw for every part of the file that lies in these ranges of the source. */
void file_flaw_where(struct file *file, const struct ranges *places, enum flaw_cause cause);
/* Sorts and joins the flaws, and derives the state. */
void file_settle(struct file *file);

#endif
