/* Integers in disk byte order, and small arithmetic. */
#ifndef LIB_BASE_BYTES_H
#define LIB_BASE_BYTES_H

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define KIB UINT64_C(1024)
#define MIB (KIB * KIB)
#define GIB (KIB * MIB)
/* In place of an offset, a position or an index that there is none of. */
#define NOWHERE UINT64_MAX

#define SECTOR UINT64_C(512)

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#undef MIN
#undef MAX
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
/* Negative, zero or positive, for sorting. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static inline uint16_t load_le16(const uint8_t *raw)
{
    return (uint16_t)(raw[0] | raw[1] << 8);
}

static inline uint32_t load_le32(const uint8_t *raw)
{
    return (uint32_t)raw[0] | (uint32_t)raw[1] << 8 | (uint32_t)raw[2] << 16 | (uint32_t)raw[3] << 24;
}

static inline uint64_t load_le64(const uint8_t *raw)
{
    return load_le32(raw) | (uint64_t)load_le32(raw + 4) << 32;
}

static inline uint16_t load_be16(const uint8_t *raw)
{
    return __builtin_bswap16(load_le16(raw));
}

static inline uint32_t load_be32(const uint8_t *raw)
{
    return __builtin_bswap32(load_le32(raw));
}

static inline uint64_t load_be64(const uint8_t *raw)
{
    return __builtin_bswap64(load_le64(raw));
}

/* The stores keep the low bits of `value`. */
static inline void store_le16(uint8_t *raw, uint64_t value)
{
    raw[0] = (uint8_t)value;
    raw[1] = (uint8_t)(value >> 8);
}

static inline void store_le32(uint8_t *raw, uint64_t value)
{
    store_le16(raw, value);
    store_le16(raw + 2, value >> 16);
}

static inline void store_le64(uint8_t *raw, uint64_t value)
{
    store_le32(raw, value);
    store_le32(raw + 4, value >> 32);
}

static inline uint64_t divide_up(uint64_t value, uint64_t unit)
{
    return value / unit + (value % unit != 0);
}

static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return divide_up(value, unit) * unit;
}

static inline uint64_t round_down(uint64_t value, uint64_t unit)
{
    return value - value % unit;
}

static inline bool is_power_of_two(uint64_t value)
{
    return value && !(value & (value - 1));
}

/* Whether [offset, offset + length) lies within [0, limit), whatever the values. */
static inline bool fits(uint64_t offset, uint64_t length, uint64_t limit)
{
    return offset <= limit && length <= limit - offset;
}

/* Whether one byte value fills the range. The C library picks vector code for the processor. */
static inline bool is_uniform(const uint8_t *bytes, size_t size)
{
    return size < 2 || (bytes[0] == bytes[1] && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static inline bool is_zero(const uint8_t *bytes, size_t size)
{
    return size == 0 || (bytes[0] == 0 && is_uniform(bytes, size));
}

/* Never written, or erased: flash reads as 0x00 or as 0xFF. */
static inline bool is_blank(const uint8_t *bytes, size_t size)
{
    return size == 0 || ((bytes[0] == 0 || bytes[0] == 0xFF) && is_uniform(bytes, size));
}

#endif
