#include "lib/case/marks.h"

#include "lib/base/bytes.h"
#include "lib/base/limits.h"

static struct mark_list *find_list(const struct marks *marks, const char *kind)
{
    EACH_OF (list, &marks->lists)
        if (strcmp(list->kind, kind) == 0)
            return list;
    return NULL;
}

static int by_kind(const void *left, const void *right)
{
    return strcmp((*(struct mark_list *const *)left)->kind, (*(struct mark_list *const *)right)->kind);
}

void marks_add(struct marks *marks, const char *kind, struct mark mark)
{
    struct mark_list *list = find_list(marks, kind);
    if (!list) {
        list = NEW(&marks->pool, struct mark_list);
        list->kind = pool_string(&marks->pool, kind);
        PUSH(&marks->pool, &marks->lists, list);
        SORT(&marks->lists, by_kind);
    }
    if (list->count >= LIMIT_MARKS_OF_A_KIND || marks->total >= LIMIT_MARKS)
        return;
    PUSH(&marks->pool, list, mark);
    marks->total++;
}

static int by_offset(const void *left, const void *right)
{
    return ORDER(((const struct mark *)left)->offset, ((const struct mark *)right)->offset);
}

void marks_sort(struct marks *marks)
{
    EACH_OF (list, &marks->lists)
        SORT(list, by_offset);
}

bool marks_are_full(const struct marks *marks)
{
    EACH_OF (list, &marks->lists)
        if (list->count >= LIMIT_MARKS_OF_A_KIND)
            return true;
    return marks->total >= LIMIT_MARKS;
}

const struct mark_list *marks_of(const struct marks *marks, const char *kind)
{
    static const struct mark_list none = {.kind = ""};
    const struct mark_list *list = find_list(marks, kind);
    return list ? list : &none;
}

static uint64_t mark_end(const void *item)
{
    const struct mark *mark = item;
    return mark->offset + mark->length;
}

size_t marks_find(const struct mark_list *list, uint64_t offset)
{
    return FIRST_ENDING_AFTER(list, mark_end, offset);
}

void marks_clear(struct marks *marks)
{
    pool_clear(&marks->pool);
    *marks = (struct marks){0};
}
