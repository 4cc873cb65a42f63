// Ward's search in OpenCL C 1.2. Each kernel gives exactly what its CPU twin does.
//
// Work-groups are one-dimensional. Their size is any power of two up to LARGEST_GROUP, which the
// host defines along with TERM_LIMIT, so the last group may reach beyond the data.

#define BINS 256
#define CANDIDATES 9

// Grey: grey.py. `rgb` is a band of the frame, which begins at pixel `first` of `grey`.

kernel void grey_of_bytes(global const uchar *rgb, uint count, global uchar *grey, uint first)
{
    size_t i = get_global_id(0);
    if (i < count)
        grey[first + i] = (54 * rgb[3 * i] + 183 * rgb[3 * i + 1] + 19 * rgb[3 * i + 2]) >> 8;
}

int whole(float term)
{
    term = term > -TERM_LIMIT ? term : -TERM_LIMIT;
    return (int)(term < TERM_LIMIT ? term : TERM_LIMIT);
}

#define GREY_OF_DEEP(name, Sample)                                                      \
    kernel void name(global const Sample *rgb, uint count, global uchar *grey,          \
                     uint first, float red, float green, float blue,                    \
                     global const uchar *table)                                         \
    {                                                                                   \
        size_t i = get_global_id(0);                                                    \
        if (i < count) {                                                                \
            int total = whole(red * rgb[3 * i]) + whole(green * rgb[3 * i + 1])         \
                        + whole(blue * rgb[3 * i + 2]);                                 \
            grey[first + i] = table[clamp(total + 128, 0, 0xFFFFFF) >> 8];              \
        }                                                                               \
    }

GREY_OF_DEEP(grey_of_uint8, uchar)
GREY_OF_DEEP(grey_of_uint16, ushort)
GREY_OF_DEEP(grey_of_float32, float)

// Rounded means of 2x2 blocks. The second dimension of the range is the output's rows.
kernel void halve(global const uchar *grey, uint columns, global uchar *halved)
{
    size_t x = get_global_id(0), y = get_global_id(1);
    global const uchar *upper = grey + 2 * y * columns, *lower = upper + columns;
    if (x < columns / 2)
        halved[y * (columns / 2) + x] =
            (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2;
}

// In every bitmap, pixel x of a row is bit x % 32 of word x / 32, and spare bits are 0.
// `voting` is such a bitmap, and is read only if `masked`.

uint words_for(uint columns)
{
    return (columns + 31) / 32;
}

// Each group tallies its share of every `row_step`-th row, and adds that to the level's histogram.
kernel void count_values(global const uchar *grey, global const uint *voting, uint masked,
                         uint rows, uint columns, uint row_step,
                         global uint *histograms, uint level)
{
    local uint tally[BINS];
    uint own = get_local_id(0), size = get_local_size(0);
    for (uint bin = own; bin < BINS; bin += size)
        tally[bin] = 0;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (size_t y = get_group_id(0) * row_step; y < rows; y += get_num_groups(0) * row_step)
        for (uint x = own; x < columns; x += size)
            if (!masked || (voting[y * words_for(columns) + x / 32] >> (x % 32) & 1))
                atomic_inc(&tally[grey[y * columns + x]]);
    barrier(CLK_LOCAL_MEM_FENCE);
    for (uint bin = own; bin < BINS; bin += size)
        if (tally[bin])
            atomic_add(&histograms[level * BINS + bin], tally[bin]);
}

// thresholds.py's `split_of`, one work-item to a level.
kernel void split(global const uint *histograms, uint levels, uint percentile, uint tolerance,
                  global uint *splits)
{
    size_t level = get_global_id(0);
    if (level >= levels)
        return;
    global const uint *counts = histograms + level * BINS;
    uint counted = 0, threshold = 0, black = 0, white = 0;
    for (uint bin = 0; bin < BINS; bin++)
        counted += counts[bin];
    for (ulong running = counts[0]; 100 * running < (ulong)percentile * counted;)
        running += counts[++threshold];
    for (uint bin = 0; bin < BINS; bin++) {
        black += bin + tolerance < threshold ? counts[bin] : 0;
        white += bin > threshold + tolerance ? counts[bin] : 0;
    }
    splits[3 * level] = threshold;
    splits[3 * level + 1] = min(black, white);
    splits[3 * level + 2] = counted;
}

// One word of the threshold bitmap (.x) and of the exclusion bitmap (.y) to a work-item.
kernel void make_bitmaps(global const uchar *grey, global const uint *voting, uint masked,
                         uint rows, uint columns, int threshold, int tolerance,
                         global uint2 *bitmaps)
{
    uint word = get_global_id(0), words = words_for(columns);
    if (word >= rows * words)
        return;
    uint left = word % words * 32, count = min(32u, columns - left), above = 0, votes = 0;
    global const uchar *values = grey + (size_t)(word / words) * columns + left;
    for (uint bit = 0; bit < count; bit++) {
        int excess = values[bit] - threshold;
        above |= (uint)(excess > 0) << bit;
        votes |= (uint)(excess > tolerance || excess < -tolerance) << bit;
    }
    bitmaps[word] = (uint2)(above, masked ? votes & voting[word] : votes);
}

// The 32 pixels that land on `word` when a row is moved right by `dx`; none votes beyond its ends.
uint2 shifted(global const uint2 *row, int words, int word, int dx)
{
    uint up = dx & 31;
    int source = word - (dx - (int)up) / 32;
    uint2 high = source >= 0 && source < words ? row[source] : (uint2)(0);
    uint2 low = source >= 1 && source <= words ? row[source - 1] : (uint2)(0);
    return high << up | low >> 1 >> (31 - up);  // in two steps, as a shift by 32 is one by 0
}

// Adds to `totals` the nine counts of differing pixels, then the nine of voting pixels.
kernel void count_nine(global const uint2 *fixed, global const uint2 *moving, int rows,
                       int columns, int centre_dx, int centre_dy, global uint *totals)
{
    local uint sums[2 * CANDIDATES][LARGEST_GROUP];
    uint own = get_local_id(0), size = get_local_size(0);
    int words = words_for(columns);
    uint errors[CANDIDATES] = {0}, voters[CANDIDATES] = {0};
    for (int at = get_global_id(0); at < rows * words; at += get_global_size(0)) {
        int y = at / words, word = at % words;
        uint2 a = fixed[at];
#pragma unroll
        for (int k = 0; k < CANDIDATES; k++) {
            int source_y = y - (centre_dy + k / 3 - 1);
            if (source_y >= 0 && source_y < rows) {
                uint2 b = shifted(moving + source_y * words, words, word, centre_dx + k % 3 - 1);
                errors[k] += popcount((a.x ^ b.x) & a.y & b.y);
                voters[k] += popcount(a.y & b.y);
            }
        }
    }
    for (int k = 0; k < CANDIDATES; k++) {
        sums[k][own] = errors[k];
        sums[CANDIDATES + k][own] = voters[k];
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    for (uint reach = size / 2; reach > 0; reach /= 2) {
        if (own < reach)
            for (int k = 0; k < 2 * CANDIDATES; k++)
                sums[k][own] += sums[k][own + reach];
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    for (uint k = own; k < 2 * CANDIDATES; k += size)
        atomic_add(&totals[k], sums[k][0]);
}
