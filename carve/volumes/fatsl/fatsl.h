/* FAT-SL, as a layer over the rows that the FAT surveyor has made. */
#ifndef CARVE_VOLUMES_FATSL_FATSL_H
#define CARVE_VOLUMES_FATSL_FATSL_H

#include "carve/volumes/surveyor.h"
#include "lib/formats/slinfo.h"

#define MARK_FATSL_SLOTS "fat-sl-slots" /* the value is the slot that the sector's first entry would have */
#define MARK_FATSL_INFO "fat-sl-info"

extern const struct layer fatsl_layer;

/* What follows is shared by the files of this folder. */

struct slot {
    struct file *file; /* NULL in an empty slot */
    struct fatsl_name name;
    uint64_t position; /* of its entry, or NOWHERE in a copied folder */
    struct fatsl_record end;
    enum {
        END_NONE,
        END_SOUND,
        END_SHARED,
        END_UNREACHABLE,
        END_DOUBTED, /* it has none, but bytes that nothing accounts for may be its end */
    } end_state;
    const char *doubt; /* why its end, or its having none, is only a deduction; or NULL */
    bool lost;         /* it is empty, and has been reported as one that should not be */
};

/* A slot that the index lists an end for, and that holds no file. */
struct vacancy {
    uint64_t number;
    struct fatsl_record end; /* of size 0 if it is out of reach */
};

struct store {
    struct pool *pool;
    const struct disk *disk;
    struct volume *volume;
    struct slot *slots;          /* FATSL_SLOTS of them */
    struct slot *index;          /* NULL without end packing */
    struct file *objects_folder; /* of a store that is itself only a remnant */
    struct fatsl_facts facts;
    struct slinfo info;
    struct file *slvol;
    struct file *info_file;
    const char *layers[FATSL_LAYERS];
    VEC(struct vacancy) vacancies;
    uint64_t stated_index; /* by the P lines, or NOWHERE */
    bool index_lines_differ;
};

/* The slot with this number if it holds a file, otherwise NULL. */
struct slot *store_slot(const struct store *store, uint64_t number);
/* The storage layer's file of this class: the one in slot `stated` if that is one, else the first; or NULL.
 */
struct slot *store_system(const struct store *store, uint64_t stated, enum fatsl_class class);

/* slots.c: makes the volume a FAT-SL volume if it shows signs of being one, and checks that layer. */
void fatsl_survey(const struct disk *disk, struct volume *volume);
/* claims.c: gives a file of /slvol the slot that it names, unless another has a better claim. */
void fatsl_take_slot(struct store *store, struct file *file, bool by_name);
void fatsl_report_positions(struct store *store);
/* missing.c: restores the vacancies whose objects lie wholly in their ends, and names the others as lost. */
void fatsl_fill_vacancies(struct store *store, const uint8_t *index_header);
/* `witness` is what knows the slot. A slot is reported once. */
void fatsl_lose_slot(struct store *store, uint64_t number, const char *witness);
/* Loses the empty slots that are named by files which have to leave /slvol. */
void fatsl_lose_misnamed(struct store *store);
/* copy.c */
void fatsl_survey_copy(const struct disk *disk, struct volume *volume);
/* info.c: reads @slinfo.txt, and finds the index. */
void fatsl_check_info(struct store *store);
/* Holds the P lines against the index, once it is known whether that packs anything. */
void fatsl_check_index_lines(struct store *store);
/* ends.c: reads the index. */
void fatsl_read_ends(struct store *store);
/* objects.c: makes an object of each slot file and its end. */
void fatsl_join_objects(struct store *store);
/* Whether the driver can have packed the end of the file in this slot, which may be NULL. */
bool fatsl_may_have_end(const struct store *store, const struct slot *slot);
/* A slot file followed by its end, if that is sound. */
struct runs fatsl_whole_runs(const struct store *store, const struct slot *slot, struct pool *pool);
/* Whether two stretches of files hold the same bytes. */
bool fatsl_same_bytes(const struct store *store, const struct file *a, uint64_t a_position,
                      const struct file *b, uint64_t b_position, uint64_t size);
/* packing.c: holds the bitmap and the span lists against the directory and the index. */
void fatsl_check_packing(struct store *store, const uint8_t *index_header, uint64_t entries);
/* The same where the index counts no entries, and so has disabled packing. */
void fatsl_check_disabled_packing(struct store *store, const uint8_t *index_header);
/* Reports damage for which the rebuild makes the index, the bitmap and the span lists anew. */
void fatsl_report_packing(struct store *store, enum finding_code code, struct file *file, const char *detail);

#endif
