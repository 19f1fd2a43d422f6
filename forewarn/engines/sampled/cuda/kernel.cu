// The fused sampler on a GPU. It interprets the arrays of program.py, as the CPU kernel does.
//
// A thread takes 32 trials at a time, one to each bit of a word. Their random numbers depend on
// the seed and the word's number alone, so the shape of the grid changes nothing. Threads share
// no writable memory. The launcher defines RANK, CELLS, COIN_BITS, FIXED and the families.

typedef unsigned int Word;
typedef unsigned long long Wide;

struct Draw {
    Word a, b, c, d;
};

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw).
__device__ inline Draw philox(Draw counter, Wide key) {
    Word low = (Word)key, high = (Word)(key >> 32);
#pragma unroll
    for (int round = 0; round < 10; ++round) {
        const Wide first = 0xD2511F53ull * counter.a, second = 0xCD9E8D57ull * counter.c;
        counter = {(Word)(second >> 32) ^ counter.b ^ low, (Word)second,
                   (Word)(first >> 32) ^ counter.d ^ high, (Word)first};
        low += 0x9E3779B9u;
        high += 0xBB67AE85u;
    }
    return counter;
}

struct Stream {
    Wide key, word;
    Word draws;

    __device__ Draw next() { return philox({(Word)word, (Word)(word >> 32), draws++, 0}, key); }
};

// One thread's column of a table that has a column for every thread, so that accesses coalesce.
struct Column {
    Word* first;
    Wide stride;

    __device__ Word& operator[](int row) const { return first[row * stride]; }
    __device__ Word signal(int code) const { return (*this)[code >> 1] ^ (0u - (code & 1)); }
};

struct Leaves {
    const int* first;  // for each member
    const float* thresholds;
    const int* laws;
    const Word* alias_cuts;
    const float* alias_thresholds;
};

// The midpoint of one of 2^31 cells. uniform(~bits) is 1 minus that, with its own digits.
__device__ inline float uniform(Word bits) {
    return fmaf((float)(bits >> 1), 1.0f / 2147483648.0f, 1.0f / 4294967296.0f);
}

__device__ inline float exponential(Word bits) {
    const float value = uniform(bits);
    return value <= 0.75f ? -logf(value) : -log1pf(-uniform(~bits));
}

__device__ inline void normal_pair(Word radius_bits, Word angle_bits, float& first, float& second) {
    const float radius = sqrtf(-2.0f * logf(uniform(radius_bits)));
    float sine, cosine;
    sincospif(2.0f * uniform(angle_bits), &sine, &cosine);
    first = radius * cosine;
    second = radius * sine;
}

// The log of a gamma variable of mean 1 (Marsaglia and Tsang).
__device__ inline float log_gamma(Stream& stream, const float* constants) {
    const float d = constants[0], c = constants[1], offset = constants[2], slope = constants[3];
    for (;;) {
        const Draw draw = stream.next();
        float normal, unused;
        normal_pair(draw.a, draw.b, normal, unused);
        const float step = c * normal;
        if (step <= -1.0f) continue;
        const float log_cube = 3.0f * log1pf(step);
        const float shortfall = log_cube - step * (3.0f + step * (3.0f + step));
        if (logf(uniform(draw.c)) <= 0.5f * normal * normal + d * shortfall)
            return offset + log_cube + slope * logf(uniform(draw.d));
    }
}

// The log of a positive stable variable (Kanter).
__device__ inline float log_stable(Stream& stream, const float* constants) {
    const float alpha = constants[0], tau = constants[1];
    const float theta = constants[2], excess = constants[3];
    const Draw draw = stream.next();
    const float u = uniform(draw.a), rest = uniform(~draw.a);
    const float head = sinpif(fminf(alpha * u, tau + alpha * rest));
    const float tail = sinpif(fminf(tau * u, alpha + tau * rest)) / exponential(draw.b);
    return logf(head) + excess * logf(tail) - theta * logf(sinpif(fminf(u, rest)));
}

// Compares 32 uniforms with a probability, one binary digit at a time, until no tie is left.
__device__ inline Word toss(Stream& stream, Wide chance) {
    Word below = 0, tied = ~0u;
    for (int place = 63; place > 0 && tied; place -= 4) {
        const Draw draw = stream.next();
        const Word differs[4] = {draw.a, draw.b, draw.c, draw.d};
#pragma unroll
        for (int k = 0; k < 4; ++k) {
            if (chance >> (place - k) & 1) below |= tied & differs[k];
            tied &= ~differs[k];
        }
    }
    return below;
}

// Compares a member's latent variable with each of its thresholds, in one trial.
__device__ inline void set_leaves(Stream& stream, const Leaves& leaves, const Column& rows,
                                  int member, float latent, Word trial_bit) {
    for (int leaf = leaves.first[member]; leaf < leaves.first[member + 1]; ++leaf) {
        float threshold = leaves.thresholds[leaf];
        if (leaves.laws[leaf] != FIXED) {
            const Word bits = stream.next().a, coin = bits & ((1u << COIN_BITS) - 1);
            const int cell = leaves.laws[leaf] * CELLS + (bits >> COIN_BITS);
            threshold = leaves.alias_thresholds[2 * cell + (coin >= leaves.alias_cuts[cell])];
        }
        if (latent <= threshold) rows[1 + leaf] |= trial_bit;
    }
}

// Unrolled, the normals live in registers. Beyond 32 they are left to local memory.
#if RANK <= 32
#define OVER_NORMALS _Pragma("unroll")
#else
#define OVER_NORMALS _Pragma("unroll 1")
#endif

__device__ inline void draw_elliptical(Stream& stream, const Leaves& leaves, const Column& rows,
                                       const int* group, const float* constants,
                                       const float* factors, Word trial_bit) {
    const int first_member = group[1], size = group[2], rank = group[3];
    float normals[RANK];
    OVER_NORMALS
    for (int k = 0; k < RANK; k += 4) {
        if (k >= rank) break;
        const Draw draw = stream.next();
        normal_pair(draw.a, draw.b, normals[k], normals[k + 1]);
        normal_pair(draw.c, draw.d, normals[k + 2], normals[k + 3]);
    }
    const float power = group[0] == STUDENT ? constants[4] : 1.0f;
    const float scale =
        group[0] == STUDENT ? expf(-0.5f * power * log_gamma(stream, constants)) : 1.0f;
    for (int member = 0; member < size; ++member) {
        const float* weights = factors + group[4] + member * rank;
        const int terms = member < rank ? member + 1 : rank;
        float latent = 0.0f;
        OVER_NORMALS
        for (int k = 0; k < RANK; ++k) {
            if (k >= terms) break;
            latent = fmaf(weights[k], normals[k], latent);
        }
        if (power < 1.0f) latent = copysignf(powf(fabsf(latent), power), latent);
        set_leaves(stream, leaves, rows, first_member + member, latent * scale, trial_bit);
    }
}

__device__ inline void draw_archimedean(Stream& stream, const Leaves& leaves, const Column& rows,
                                        const int* group, const float* constants, Word trial_bit) {
    const int first_member = group[1], size = group[2];
    const float frailty =
        group[0] == CLAYTON ? log_gamma(stream, constants) : log_stable(stream, constants);
    const bool plain = constants[4] != 0.0f;
    const float inverse_frailty = expf(-frailty);
    Draw draw = {};
    for (int member = 0; member < size; ++member) {
        draw = member % 4 == 0 ? stream.next() : Draw{draw.b, draw.c, draw.d, 0};
        const float wait = exponential(draw.a);
        const float latent = plain ? -wait * inverse_frailty : frailty - logf(wait);
        set_leaves(stream, leaves, rows, first_member + member, latent, trial_bit);
    }
}

// `all_rows` and `all_tallies` start as zeros, with a column for each thread of the grid.
extern "C" __global__ void count(
    const Wide* chances, const int* groups, const float* constants, const float* factors,
    const int* first_leaves, const float* thresholds, const int* laws, const Word* alias_cuts,
    const float* alias_thresholds, const int* gates, const int* outputs,
    int independent_count, int group_count, int leaf_count, int gate_count, int output_count,
    Wide key, Wide first_word, Wide trials, Word* all_rows, Word* all_tallies) {
    const Wide threads = (Wide)gridDim.x * blockDim.x;
    const Wide thread = (Wide)blockIdx.x * blockDim.x + threadIdx.x;
    const Column rows = {all_rows + thread, threads}, tallies = {all_tallies + thread, threads};
    const Leaves leaves = {first_leaves, thresholds, laws, alias_cuts, alias_thresholds};

    for (Wide word = thread; 32 * word < trials; word += threads) {
        Stream stream = {key, first_word + word, 0};
        for (int leaf = 0; leaf < leaf_count; ++leaf)
            rows[1 + leaf] = leaf < independent_count ? toss(stream, chances[leaf]) : 0;
        for (int index = 0; index < group_count; ++index) {
            const int* group = groups + 5 * index;
            const float* own = constants + 5 * index;
            for (Word trial_bit = 1; trial_bit; trial_bit <<= 1) {
                if (group[0] == GAUSSIAN || group[0] == STUDENT)
                    draw_elliptical(stream, leaves, rows, group, own, factors, trial_bit);
                else
                    draw_archimedean(stream, leaves, rows, group, own, trial_bit);
            }
        }
        for (int gate = 0; gate < gate_count; ++gate)
            rows[1 + leaf_count + gate] =
                rows.signal(gates[2 * gate]) & rows.signal(gates[2 * gate + 1]);

        const Wide left = trials - 32 * word;
        const Word wanted = left >= 32 ? ~0u : (1u << left) - 1;
        for (int output = 0; output < output_count; ++output)
            tallies[output] += __popc(rows.signal(outputs[output]) & wanted);
    }
}
