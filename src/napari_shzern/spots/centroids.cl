// The twin of centroids.py: a work-item follows RUN spots in turn, LANES pixels of a row at a time.
// Defined when built: PIXEL, LANES, WIDTH (a window's, in whole LANES), RUN, THRESHOLDED (0 or 1),
// DARK (its bits, or 0 for none), DARK_STEP, SKIRT, CORE, DAMPING, MOST_STEPS, SETTLED_STEP and
// LONGEST_STEP.

#define JOIN_NOW(a, b) a##b
#define JOIN(a, b) JOIN_NOW(a, b)
typedef JOIN(float, LANES) lanes;
#define LOAD(pointer) JOIN(convert_float, LANES)(JOIN(vload, LANES)(0, pointer))

#if LANES == 16
#define LANE_NUMBERS (lanes)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
#define FOLD(op, v) op(op(v.s0123, v.s4567), op(v.s89ab, v.scdef))
#elif LANES == 8
#define LANE_NUMBERS (lanes)(0, 1, 2, 3, 4, 5, 6, 7)
#define FOLD(op, v) op(v.lo, v.hi)
#else
#define LANE_NUMBERS (lanes)(0, 1, 2, 3)
#define FOLD(op, v) v
#endif
#if DARK == 16
#define DARK_PIXEL ushort
#define DARK_LEVEL(code) ((code) == 65535.0f ? NAN : (code) * DARK_STEP)
#else
#define DARK_PIXEL float
#define DARK_LEVEL(level) (level)
#endif
#define ADD(a, b) ((a) + (b))
// fmax also sorts out NaN, which makes it several instructions on a CPU; so do the other built-in
// functions that are avoided below.
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define INLINE inline __attribute__((always_inline))
#if defined(__x86_64__) || defined(__aarch64__)  // PoCL, whose own prefetch does nothing
#define PREFETCH(pointer) __builtin_prefetch((const void *)(size_t)(pointer))
#else
#define PREFETCH(pointer) prefetch(pointer, 1)
#endif

INLINE float total(lanes values)
{
    const float4 four = FOLD(ADD, values);
    return (four.x + four.z) + (four.y + four.w);
}

INLINE float largest(lanes values)
{
    const float4 four = FOLD(LARGER, values);
    return LARGER(LARGER(four.x, four.z), LARGER(four.y, four.w));
}

// The median of a hot pixel's neighbours, mirrored at the border. The dark's level is NaN at it.
float mended(
    global const PIXEL *frame, global const DARK_PIXEL *dark, int rows, int cols, int row, int col)
{
    float sorted[8];
    int count = 0;
    for (int near = 0; near < 9; near++) {
        const int r = rows - 1 - abs(rows - 1 - (int)abs(row + near / 3 - 1));
        const int c = cols - 1 - abs(cols - 1 - (int)abs(col + near % 3 - 1));
        const float value = frame[(size_t)r * cols + c] - DARK_LEVEL((float)dark[(size_t)r * cols + c]);
        if (near == 4) continue;
        const float known = isnan(value) ? INFINITY : value;
        int place = count++;
        for (; place > 0 && sorted[place - 1] > known; place--) sorted[place] = sorted[place - 1];
        sorted[place] = known;
    }
    return sorted[4];
}

typedef struct {
    float2 place;
    float strength, highest;
    int settled;
} Rest;

// Where one window comes to rest, over the background `plane`.
INLINE Rest settle(
    global const PIXEL *frame, global const DARK_PIXEL *dark, const int rows, const int cols,
    const float2 start, global const float *plane, const int fixed, const float radius,
    const float threshold)
{
    float row = start.x, col = start.y;
    const float level = plane[0], per_row = plane[1], per_col = plane[2];
    const float shrink = 1 / (radius * radius), longest = LONGEST_STEP * CORE * radius;
    float strength = 0;
    lanes highest = 0;
    int settled = 0, mending = 0;

    for (int step = 0; step < MOST_STEPS + mending && !settled; step++) {
        const int left = SMALLER(LARGER((int)(col - radius + 1), 0), cols - WIDTH);
        lanes plain = 0, down = 0, right = 0, edge_rr = 0, edge_rc = 0, edge_cc = 0, peak = 0;
        float cut = 0;
        highest = -INFINITY;
        // With a threshold, a first pass finds the peak that it is a fraction of.
        for (int pass = !THRESHOLDED; pass < 2; pass++) {
            for (int first = left; first < left + WIDTH; first += LANES) {
                // The window is round, so columns past its middle have fewer rows.
                const float gap = first - col, room = radius * radius - gap * gap;
                const float reach = gap > 0 ? sqrt(LARGER(room, 0.0f)) : radius;
                const int top = LARGER((int)(row - reach + 1), 0);
                const int bottom = SMALLER((int)(row + reach), rows - 1);
                const lanes c = LANE_NUMBERS + (first - col);
                const lanes across = 1 - c * c * shrink;
                size_t at = (size_t)top * cols + first;
                lanes once = 0, once_r = 0, once_rr = 0, twice = 0, twice_r = 0, column = -INFINITY;
                lanes r = top - row, under = level + per_col * c + per_row * r;
                for (int line = top; line <= bottom; line++, at += cols) {
                    const lanes taper = LARGER(across - r * r * shrink, (lanes)0);
                    lanes counts = LOAD(frame + at), light = counts;
#if DARK
                    light -= DARK_LEVEL(LOAD(dark + at));
                    if (mending) {
                        counts = isnan(light) ? -INFINITY : counts;
                        float each[LANES];
                        JOIN(vstore, LANES)(light, 0, each);
                        for (int lane = 0; lane < LANES; lane++)
                            if (each[lane] != each[lane])
                                each[lane] = mended(frame, dark, rows, cols, line, first + lane);
                        light = JOIN(vload, LANES)(0, each);
                    }
#endif
                    column = LARGER(counts, column);
                    light -= under;
#if THRESHOLDED
                    peak = LARGER(peak, taper > 0 ? light : 0);
                    light = light < cut ? 0 : light - cut;
#endif
                    light *= taper;
                    const lanes bent = SKIRT > 0 ? light * (1 - SKIRT + 1.5f * SKIRT * taper) : light;
                    const lanes held = light * taper * (1 - SKIRT + (SKIRT > 0 ? SKIRT * taper : 0));
                    const lanes bent_r = bent * r;
                    once += bent;
                    once_r += bent_r;
                    once_rr += bent_r * r;
                    twice += held;
                    twice_r += held * r;
                    r += 1;
                    under += per_row;
                }
                if (!pass) continue;
                highest = across > 0 && column > highest ? column : highest;
                plain += twice;
                down += twice_r;
                right += twice * c;
                edge_rr += once_rr;
                edge_rc += once_r * c;
                edge_cc += once * c * c;
            }
            if (!pass) cut = threshold * largest(peak);
        }

        const float sum = total(plain);
        // Few windows hold a hot pixel, so each is first tried as if it held none.
        if (DARK && sum != sum && !mending) {
            mending = 1;
            continue;
        }
        float rr = sum - 4 * shrink * total(edge_rr), cc = sum - 4 * shrink * total(edge_cc);
        strength = (rr + cc) / 2;
        settled = fixed;
        if (settled) break;
        // Scaled, so that the products below stay in range for frames of any unit.
        const float scale = 1 / (LARGER(rr, -rr) + LARGER(cc, -cc) + 1e-30f);
        const float rc = -4 * shrink * total(edge_rc) * scale;
        const float2 uphill = (float2)(total(down), total(right)) * scale;
        rr *= scale;
        cc *= scale;
        const float determinant = rr * cc - rc * rc;
        const int peaked = rr > 0 && determinant > 0;
        float2 move;
        if (peaked) {
            move = (float2)(cc * uphill.x - rc * uphill.y, rr * uphill.y - rc * uphill.x);
            const float rise = DAMPING * shrink * (move.x * uphill.x + move.y * uphill.y);
            move /= determinant + (sum > 0 ? rise / (sum * scale) : 0);
        } else {
            move = uphill * (longest / 2 / (length(uphill) + 1e-30f));
        }
        const float square = move.x * move.x + move.y * move.y;
        if (!(square < INFINITY)) break;
        if (square > longest * longest) move *= longest / sqrt(square);
        row += move.x;
        col += move.y;
        settled = peaked && square < SETTLED_STEP * SETTLED_STEP * CORE * CORE * radius * radius;
    }
    const Rest rest = {(float2)(row, col), strength, largest(highest), settled};
    return rest;
}

// Fetching the pixels takes a CPU as long as using them, unless it is told of them ahead.
INLINE void expect(
    global const PIXEL *frame, global const DARK_PIXEL *dark, int rows, int cols, float2 place,
    float radius)
{
    const int top = LARGER((int)(place.x - radius + 1), 0);
    const int bottom = SMALLER((int)(place.x + radius), rows - 1);
    const int left = SMALLER(LARGER((int)(place.y - radius + 1), 0), cols - WIDTH);
    for (int line = top; line <= bottom; line++) {
        for (int col = left + WIDTH - 5; col >= left; col -= 16) {
            PREFETCH(frame + (size_t)line * cols + col);
            if (DARK) PREFETCH(dark + (size_t)line * cols + col);
        }
    }
}

// Starts are all the rows, then all the columns. Results likewise: each window's row, its column,
// its strength, its highest count, and 1 if it came to rest on a peak within `furthest` of its start.
kernel void centroids(
    global const PIXEL *frame, global const DARK_PIXEL *dark, const int rows, const int cols,
    global const float *starts, global const int *order, global const float *planes,
    const int moving, const int count, const float radius, const float threshold,
    const float furthest, global float *results)
{
    const int first = get_global_id(0) * RUN, end = SMALLER(first + RUN, count);
    const float longest = LONGEST_STEP * CORE * radius;
    // Neighbours move alike, so one window's move is the next one's first step.
    float2 lead = 0;
    for (int turn = first; turn < end; turn++) {
        const int spot = order[turn], fixed = spot >= moving;
        const float2 start = (float2)(starts[spot], starts[count + spot]);
        if (LANES > 4 && turn + 2 < count) {
            const int soon = order[turn + 2];
            expect(frame, dark, rows, cols, (float2)(starts[soon], starts[count + soon]) + lead, radius);
        }
        const Rest rest = settle(
            frame, dark, rows, cols, fixed ? start : start + lead, planes + 3 * spot, fixed, radius,
            threshold);
        const float2 moved = rest.place - start;
        const float square = moved.x * moved.x + moved.y * moved.y;
        const int settled = rest.settled && square < furthest * furthest;
        if (settled && !fixed)
            lead = square > longest * longest ? moved * (longest / sqrt(square)) : moved;
        results[spot] = settled ? rest.place.x : start.x;
        results[count + spot] = settled ? rest.place.y : start.y;
        results[2 * count + spot] = rest.strength;
        results[3 * count + spot] = rest.highest;
        results[4 * count + spot] = settled;
    }
}
