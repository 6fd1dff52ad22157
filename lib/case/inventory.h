/*
 * A case in memory: the source, its volumes, and the files, structures and findings of each. The scanner
 * fills an inventory and the case database stores it; extraction, rebuilding and reports read it back.
 * Everything in a volume belongs to that volume's pool.
 */
#ifndef LIB_CASE_INVENTORY_H
#define LIB_CASE_INVENTORY_H

#include "lib/base/clock.h"
#include "lib/base/ranges.h"
#include "lib/case/findings.h"

#define NOWHERE UINT64_MAX

/* The stored names of an enum's values. */
struct vocabulary {
    const char *const *names;
    int count;
};

extern const struct vocabulary state_names, origin_names, kind_names, cause_names;
/* The value with this name, in any letter case, or -1. */
int vocabulary_find(const struct vocabulary *vocabulary, const char *name);

/* What only one format knows, such as a cluster size or a slot number. */
struct fact {
    const char *key;
    const char *text; /* NULL if the fact is a number */
    uint64_t number;
};

struct facts {
    struct fact *at;
    size_t count;
    size_t capacity;
};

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

struct file {
    size_t id; /* counts from 1 over the whole case; a parent comes before its children */
    struct volume *volume;
    struct file *parent; /* NULL at the top of deleted/, lost/, objects/ or carved/ */
    enum file_kind kind;
    enum salvor_origin origin;
    enum salvor_state state; /* follows from the flaws and the evidence: see file_settle() */
    bool linked;             /* it belongs in the rebuilt volume */
    bool discarded;          /* a surveyor has withdrawn it; see volume_drop_discarded() */
    bool fragment; /* it is not meant to be whole on its own, so its content proves nothing; not stored */

    const char *name;     /* safe text; the user may have changed it */
    const char *raw_name; /* as found, in UTF-8 where the format has an encoding; may hold NULs */
    size_t raw_name_size;

    uint64_t size;
    uint64_t valid_size; /* bytes from here on read as zeros, whatever the runs hold; or NOWHERE */
    int64_t modified;
    int64_t created;
    int64_t accessed;
    struct runs runs;
    VEC(struct flaw) flaws;
    const char *evidence; /* from what its place or length was deduced, or NULL */

    uint64_t slot;         /* the position of its entry in its folder, or NOWHERE */
    const uint8_t *record; /* that entry, or its header, as the format stores it */
    size_t record_size;
    struct facts facts;

    const char *output; /* the path below the output folder */
    const char *type;   /* a media type, or NULL */
    const char *sha256; /* in hex, once extracted */
};

struct files {
    struct file **at;
    size_t count;
    size_t capacity;
};

/* A part of the source that holds metadata, such as a boot sector, a FAT or a partition. */
struct structure {
    const char *kind;
    uint64_t offset;
    uint64_t length;
    const char *state;  /* "sound", or a word for what is wrong with it */
    bool container;     /* it only encloses other things, as a partition does */
    const char *sha256; /* of its bytes at the time of the scan; NULL for a container */
    struct facts facts;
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
    const char *label; /* safe text, or NULL */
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

extern const struct vocabulary source_kind_names;

struct salvor_case {
    struct pool pool;
    const char *case_path; /* NULL for a case that lives only in memory */
    const char *version;   /* of the salvor that made it */
    const char *method;    /* "scan", "carve" or "check" */

    const char *source_path;
    enum source_kind source_kind;
    uint64_t source_size;
    const char *source_sha256; /* or NULL */
    const char *source_stamp;  /* a digest that changes when a folder's listing or a source's start does */
    const char *mapfile;       /* or NULL */
    const char *codepage;
    const char *timezone;
    struct ranges unread;
    bool portable_names; /* the output folder refuses what FAT refuses */
    uint64_t bytes_read; /* from the source, by this process; not stored */

    /* Element 0 holds the partition table, carved files and findings about the source as a whole. */
    VEC(struct volume *) volumes;
    /* Over all volumes in order; filled by case_index(). `files` leaves out folders. */
    struct files files;
    VEC(struct finding *) findings;
};

/* An empty case with its volume 0. Release it with salvor_close(). */
salvor_case *case_new(void);
/* The volumes in the order of listings: volume 0 comes last, as named files matter more than carved ones. */
struct volume *case_volume_in_order(const salvor_case *found, size_t index);
/* Numbers the volumes and files of a new case, once. */
void case_number(salvor_case *found);
/* Gives each file its output path, and fills the case's two lists. */
void case_index(salvor_case *found);

struct volume *volume_new(const char *format, uint64_t offset, uint64_t length);
void volume_free(struct volume *volume);
bool volume_is_damaged(const struct volume *volume);
struct file *volume_root(const struct volume *volume);
/* Removes the discarded files, and all below them. */
void volume_drop_discarded(struct volume *volume);
/* The pointer holds until the next structure is added. `kind` and `state` are not copied. */
struct structure *volume_add_structure(struct volume *volume, const char *kind, uint64_t offset,
                                       uint64_t length, const char *state);
/* Records what was found. The detail is a sentence; text from the disk in it is escaped. */
PRINTF_LIKE(5)
void volume_report(struct volume *volume, enum finding_code code, uint64_t offset, struct file *file,
                   const char *format, ...);

/* Keys are not copied, texts are. Setting a key again replaces its value. */
void fact_set(struct pool *pool, struct facts *facts, const char *key, uint64_t number);
void fact_set_text(struct pool *pool, struct facts *facts, const char *key, const char *text);
uint64_t fact_number(const struct facts *facts, const char *key, uint64_t fallback);
const char *fact_text(const struct facts *facts, const char *key);

/* Ties a key to a uint32_t member of a struct. A list of these ends with a NULL key. */
struct fact_field {
    const char *key;
    size_t member; /* its offsetof() */
};

void facts_store_fields(struct pool *pool, struct facts *facts, const struct fact_field *fields,
                        const void *from);
/* False if a fact is missing or too large. */
bool facts_load_fields(const struct facts *facts, const struct fact_field *fields, void *into);

/* Appends a run, or lengthens the last one if the two join up. */
void runs_add(struct pool *pool, struct runs *runs, uint64_t position, uint64_t offset, uint64_t length);
/* Appends the runs behind [position, position + length) of `from`, moved to start at position `to`. */
void runs_add_slice(struct pool *pool, struct runs *runs, uint64_t to, const struct runs *from,
                    uint64_t position, uint64_t length);
/* The index of the first run that ends after `position`. */
size_t runs_find(const struct runs *runs, uint64_t position);
/* The position after the last run. */
uint64_t runs_end(const struct runs *runs);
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
/* Where its first stored byte lies in the source, or NOWHERE. */
uint64_t file_offset(const struct file *file);

/* Says from what the file's place or length was deduced, after which it cannot be intact. */
PRINTF_LIKE(2) void file_infer(struct file *file, const char *format, ...);
void file_flaw(struct file *file, uint64_t position, uint64_t length, enum flaw_cause cause);
/* Adds a flaw for every part of the file that lies in these ranges of the source. */
void file_flaw_where(struct file *file, const struct ranges *places, enum flaw_cause cause);
/* Sorts and joins the flaws, and derives the state. */
void file_settle(struct file *file);

#endif
