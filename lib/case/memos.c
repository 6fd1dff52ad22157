#include "lib/case/memos.h"

#include <stdlib.h>

#include "lib/base/bytes.h"

static int by_pass_and_offset(const void *left, const void *right)
{
    const struct memo *a = left;
    const struct memo *b = right;
    return a->pass != b->pass ? ORDER(a->pass, b->pass) : ORDER(a->offset, b->offset);
}

const struct buffer *memos_find(const struct memos *memos, uint64_t pass, uint64_t offset)
{
    const struct memo *found = memos->old.count ? bsearch(&(struct memo){pass, offset}, memos->old.at,
                                                          memos->old.count, sizeof *found, by_pass_and_offset)
                                                : NULL;
    return found ? &found->result : NULL;
}

void memos_add(struct memos *memos, uint64_t pass, uint64_t offset, const struct buffer *result)
{
    if (memos->on_pause)
        PUSH(
            &memos->pool, &memos->fresh,
            (struct memo){pass, offset, {pool_copy(&memos->pool, result->at, result->count), result->count}});
}

void memos_save(struct database *database, struct memos *memos)
{
    struct query row = query_prepare(database, "INSERT OR REPLACE INTO memos VALUES (?, ?, ?)");
    EACH (memo, &memos->fresh) {
        bind_number(&row, memo->pass);
        bind_number(&row, memo->offset);
        bind_bytes(&row, memo->result.at, memo->result.count);
        query_execute(&row);
        pool_release(memo->result.at);
    }
    memos->fresh.count = 0;
}

void memos_load(struct database *database, struct memos *memos)
{
    struct query row =
        query_prepare(database, "SELECT pass, offset, result FROM memos ORDER BY pass, offset");
    while (query_next(&row)) {
        struct memo memo = {column_number(&row)};
        memo.offset = column_number(&row);
        size_t size = 0;
        const void *bytes = column_bytes(&row, &size);
        buffer_append(&memos->pool, &memo.result, bytes, size);
        PUSH(&memos->pool, &memos->old, memo);
    }
}
