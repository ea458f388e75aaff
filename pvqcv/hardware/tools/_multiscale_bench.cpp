// Drives the multi-scale detector under Verilator, and plays its frame buffer.
//
//     testbench FRAMES MIN_SCORE INPUT_STALLS OUTPUT_STALLS MEMORY_STALLS LATENCY < pixels > boxes
//
// Stalls are percentages of cycles. Unless it stalls, the memory reads or writes one word a cycle, and
// a burst's first word comes at least LATENCY cycles after it was asked for. Each box is written as 32-bit
// words: its fields, its cycle, and the words that the memory has moved so far.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <random>
#include <vector>

#include "Vmultiscale.h"

static const unsigned TIMEOUT = 4000000;  // cycles without a transfer, after which the design has hung

struct Burst {
    uint32_t address, words, pipeline, due;
};

int main(int, char **argv) {
    long frames = atol(argv[1]);
    const unsigned input_stalls = atoi(argv[3]), output_stalls = atoi(argv[4]), memory_stalls = atoi(argv[5]);
    const unsigned latency = atoi(argv[6]);
    std::minstd_rand random;
    std::vector<uint64_t> memory;
    std::deque<Burst> bursts;
    Vmultiscale top;
    auto tick = [&] {
        top.clk = 1;
        top.eval();
        top.clk = 0;
    };
    top.min_score = atoi(argv[2]);
    top.rst = 1;
    top.eval();
    tick();
    top.rst = 0;

    int pixel = getchar();
    bool offered = false, awake = true;
    for (uint32_t cycle = 0, idle = 0, moved = 0, stretch_end = 0; frames; cycle++, idle++) {
        // Short stalls alone would never fill the FIFOs, so each port also stops for long stretches.
        offered = pixel != EOF && (offered || random() % 100 >= input_stalls);
        top.pixels___05Fvalid = offered;
        top.pixels___05Fgrey = offered ? pixel : random();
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

        if (offered && top.pixels___05Fready) {
            pixel = getchar();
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
                top.boxes___05Fleft,  top.boxes___05Ftop,    top.boxes___05Fright, top.boxes___05Fbottom,
                top.boxes___05Fscore, top.boxes___05Fwindow, top.boxes___05Ffound, top.boxes___05Flast,
                top.boxes___05Fpipeline, cycle, moved,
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
