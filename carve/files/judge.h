/* The verdict on a file's content, from what its carver found and what its name promised. */
#ifndef CARVE_FILES_JUDGE_H
#define CARVE_FILES_JUDGE_H

#include "carve/files/vouched.h"

struct judgement {
    enum salvor_content content;
    struct measure measure; /* has no type if no carver knows the file */
};

/* `is_named` says that something, if only libmagic, knows what a file without a signature of ours is. */
struct judgement judge_view(const struct vouched_files *vouched, struct view *view, const struct file *file,
                            bool is_named);
/* Whether a file of `size` bytes may be whole if its structure ends after `length`. */
bool judge_allows_trailer(uint64_t length, uint64_t size);
/* Records that a file is broken, and from where. Its best preview, if it has one, gets a row in mended/. */
void judge_broken(salvor_case *found, struct file *file, const struct measure *measure);

#endif
