// Drives the multi-scale detector under Verilator, or with DENSE the dense one, and plays its frame buffer.
//
//     testbench FRAMES MIN_SCORE INPUT_STALLS OUTPUT_STALLS MEMORY_STALLS LATENCY < pixels > boxes
//
// The dense one takes BGR and ignores MIN_SCORE. With WEIGHTS, the 16-bit payloads of weights.bin
// are sent again and again, and stall as the pixels do.
// Stalls are percentages of cycles. Unless it stalls, the memory reads or writes one word a cycle, and
// a burst's first word comes at least LATENCY cycles after it was asked for. Each box is written as 32-bit
// words: its fields, its cycle, and the words that the memory has moved so far.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <random>
#include <vector>

#ifdef DENSE
#include "Vdense.h"
using Top = Vdense;
static const size_t PIXEL_BYTES = 3;
#else
#include "Vmultiscale.h"
using Top = Vmultiscale;
static const size_t PIXEL_BYTES = 1;
#endif

static const unsigned TIMEOUT = 20000000;  // cycles without a transfer, after which the design has hung

struct Burst {
    uint32_t address, words, pipeline, due;
};

static long next_pixel() {
    uint8_t bytes[3] = {};
    return fread(bytes, PIXEL_BYTES, 1, stdin) ? bytes[0] | bytes[1] << 8 | bytes[2] << 16 : EOF;
}

int main(int, char **argv) {
    long frames = atol(argv[1]);
    const unsigned input_stalls = atoi(argv[3]), output_stalls = atoi(argv[4]), memory_stalls = atoi(argv[5]);
    const unsigned latency = atoi(argv[6]);
    std::minstd_rand random;
    std::vector<uint64_t> memory;
    std::deque<Burst> bursts;
    Top top;
    auto tick = [&] {
        top.clk = 1;
        top.eval();
        top.clk = 0;
    };
#ifndef DENSE
    top.min_score = atoi(argv[2]);
#endif
#ifdef WEIGHTS
    FILE *weights = fopen("weights.bin", "rb");
    uint16_t weight = 0;
    bool has_weight = false;
#endif
    top.rst = 1;
    top.eval();
    tick();
    top.rst = 0;

    long pixel = next_pixel();
    bool offered = false, awake = true;
    for (uint32_t cycle = 0, idle = 0, moved = 0, stretch_end = 0; frames; cycle++, idle++) {
        // Short stalls alone would never fill the FIFOs, so each port also stops for long stretches.
        offered = pixel != EOF && (offered || random() % 100 >= input_stalls);
        top.pixels___05Fvalid = offered;
        const uint32_t shown = offered ? pixel : random();
#ifdef DENSE
        top.pixels___05Fblue = shown, top.pixels___05Fgreen = shown >> 8, top.pixels___05Fred = shown >> 16;
#else
        top.pixels___05Fgrey = shown;
#endif
#ifdef WEIGHTS
        if (!has_weight && random() % 100 >= input_stalls) {
            while (!fread(&weight, sizeof weight, 1, weights))
                rewind(weights);
            has_weight = true;
        }
        top.weights___05Fvalid = has_weight;
        top.weights___05Fpayload = has_weight ? weight : random() & 0x1FF;
#endif
        top.boxes___05Fready = random() % 100 >= output_stalls && (cycle >> 12) * 37 % 100 >= output_stalls;
        if (cycle == stretch_end) {
            awake = random() % 100 >= memory_stalls;
            stretch_end += 1 + random() % (random() % 16 ? 4 : 512);
        }
        const bool reading = awake && !bursts.empty() && bursts.front().due <= cycle &&
                             (!top.writes___05Fvalid || random() & 1024);
        top.writes___05Fready = awake && !reading;
        top.reads___05Fready = awake;
        top.data___05Fvalid = reading;
        top.data___05Fword = uint64_t{random()} * random();
        top.data___05Flast = random() & 1;
        if (reading) {
            Burst &burst = bursts.front();
            top.data___05Fword = memory.at(burst.address++);
            top.data___05Fpipeline = burst.pipeline;
            top.data___05Flast = --burst.words == 0;
            if (!burst.words)
                bursts.pop_front();
            moved++;
        }
        top.eval();

#ifdef WEIGHTS
        has_weight &= !top.weights___05Fready;
#endif
        if (offered && top.pixels___05Fready) {
            pixel = next_pixel();
            offered = false;
            idle = 0;
        }
        if (top.writes___05Fvalid && top.writes___05Fready) {
            if (top.writes___05Faddress >= memory.size())
                memory.resize(top.writes___05Faddress + 1);
            memory[top.writes___05Faddress] = top.writes___05Fword;
            moved++;
        }
        if (top.reads___05Fvalid && top.reads___05Fready) {
            bursts.push_back({top.reads___05Faddress, top.reads___05Fwords, top.reads___05Fpipeline, cycle + latency});
            idle = 0;
        }
        if (top.boxes___05Fvalid && top.boxes___05Fready) {
            const uint32_t record[] = {
#ifdef DENSE
                top.boxes___05Flevel, top.boxes___05Fanchor,  top.boxes___05Frow,     top.boxes___05Fcolumn,
                top.boxes___05Flogit, top.boxes___05Fshift_x, top.boxes___05Fshift_y, top.boxes___05Fwidth,
                top.boxes___05Fheight, top.boxes___05Ffound, top.boxes___05Flast,
#else
                top.boxes___05Fleft,  top.boxes___05Ftop,    top.boxes___05Fright, top.boxes___05Fbottom,
                top.boxes___05Fscore, top.boxes___05Fwindow, top.boxes___05Ffound, top.boxes___05Flast,
                top.boxes___05Fpipeline,
#endif
                cycle, moved,
            };
            fwrite(record, sizeof record, 1, stdout);
            frames -= top.boxes___05Flast;
            idle = 0;
        }
        if (idle > TIMEOUT) {
            fprintf(stderr, "the design hung with %ld frames to come\n", frames);
            return 1;
        }
        tick();
    }
}
