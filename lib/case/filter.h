/* Decides which files the user's filters select. */
#ifndef LIB_CASE_FILTER_H
#define LIB_CASE_FILTER_H

#include "lib/api/options.h"
#include "lib/case/inventory.h"

bool filter_is_empty(const struct filter *filter);
/* The filters on type and size alone, which need no output path. */
bool filter_selects_content(const struct filter *filter, const struct file *file);
bool filter_selects(const struct filter *filter, const struct file *file);
/* Whether it could select a live file that went with its folder, and of which nothing is known. */
bool filter_wants_lost_files(const struct filter *filter);

/* Whether extraction writes this file, or makes this folder even if no file goes into it. */
bool filter_extracts(const struct filter *filter, const struct file *file);

#endif
