#include "lib/case/transfer.h"

#include <unistd.h>

#include "lib/base/io.h"

#define WRITE_BEHIND_STEP (2 * MIB)

bool transfer_run(struct transfer *transfer)
{
    uint64_t handed_over = 0;
    bool ends_in_hole = false;
    for (uint64_t at = 0, end; at < transfer->size; at = end) {
        end = MIN(at + TRANSFER_BLOCK_SIZE, transfer->size);
        transfer->incomplete |=
            !content_read(transfer->source, &transfer->content, at, transfer->block, end - at);
        if (is_interrupted(transfer->source->options) || (transfer->incomplete && transfer->needs_all))
            return true;
        digest_add(transfer->digest, transfer->block, end - at);
        if (transfer->progress)
            progress_add(transfer->progress, end - at);
        ends_in_hole = end - at == TRANSFER_BLOCK_SIZE && is_zero(transfer->block, end - at);
        if (!ends_in_hole && !io_write(transfer->out, at, transfer->block, end - at))
            return false;
        /* For a small file that costs more than it gains. */
        if (end % WRITE_BEHIND_STEP == 0 || (end == transfer->size && end >= TRANSFER_BLOCK_SIZE)) {
            write_behind_add(transfer->behind, transfer->out, (struct range){handed_over, end});
            handed_over = end;
        }
    }
    return !ends_in_hole || ftruncate(transfer->out, (off_t)transfer->size) == 0;
}
