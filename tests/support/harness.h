/* Runs salvor through its public interface, and holds the results to a model. */
#ifndef TESTS_SUPPORT_HARNESS_H
#define TESTS_SUPPORT_HARNESS_H

#include "lib/case/inventory.h"
#include "tests/support/expect.h"

struct rescue {
    salvor_options *options;
    salvor_case *found;
    const char *case_path;
    const char *folder;  /* with the extracted files; NULL if they are read from `image` */
    const char *notices; /* one on each line */
    struct image *image; /* of a rebuilt volume */
    struct rescue *rebuilt;
};

/*
 * The whole trial of a volume. salvor must find it, report these `codes`, and give each file its fate. The
 * rebuilt image must satisfy salvor and fsck, hold the files, and not change in a second rebuild. With no
 * damage found, it must equal the source.
 *
 * `codes` are parted by blanks. "a|b" asks for either and "!a" for none; "clean" means that no finding is
 * damage, and "damage" that some is.
 */
struct rescue *expect_recovery(struct built *built, const char *codes);
struct rescue *expect_recovery_of(struct built *const *volumes, salvor_options *options, const char *codes);
/* The same, and the rebuilt image must equal `healthy`. */
struct rescue *expect_restored(struct built *built, const char *codes, const struct image *healthy);

/* The steps of the trial. `options` may be NULL. */
struct rescue *scan_source(const char *source, salvor_options *options);
struct rescue *rescue_source(const char *source, salvor_options *options);
void expect_volumes(const struct rescue *rescue, struct built *const *volumes);
void expect_findings(const struct rescue *rescue, const char *codes);
void expect_files(const struct rescue *rescue, const struct built *built);
/* Rebuilds from the case database, checks that the repair converges, and returns the scan of the result. */
struct rescue *rebuild_case(struct rescue *rescue);

bool has_damage(const salvor_case *found);
/* The first finding with this code; it must exist. */
const struct finding *finding_of(const struct rescue *rescue, const char *code);
/* The file with this output path, or NULL. */
const struct file *file_at(const struct rescue *rescue, const char *output);
/* The file at the node's path; it must exist. */
const struct file *file_of(const struct rescue *rescue, const struct built *built, const struct node *node);
/* A file with exactly the node's bytes, or NULL. */
const struct file *file_like(const struct rescue *rescue, const struct node *node);
struct buffer bytes_of(const struct rescue *rescue, const struct file *file);
size_t count_files(const struct rescue *rescue, enum salvor_origin origin);
/* The file must have the node's bytes from the start up to `size`. */
void expect_start(const struct rescue *rescue, const struct file *file, const struct node *node, size_t size);
/* Some file has exactly the node's bytes, and is called whole. Returns it. */
const struct file *expect_whole(const struct rescue *rescue, const struct node *node);
/* No file outside mended/ is called whole unless it has the bytes of a node. */
void expect_no_false_whole(const struct rescue *rescue, const struct model *model);
void expect_flaw(const struct file *file, enum flaw_cause cause, uint64_t position, uint64_t length);
/* The volumes, the findings and the first files, for a failure's message. */
const char *describe(const struct rescue *rescue);

#endif
