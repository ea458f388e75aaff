// Drives the streaming detector under Verilator.
//
//     testbench INPUT_STALLS OUTPUT_STALLS SCORES < pixels > scores
//
// Stalls are percentages of cycles. A pixel is the 16-bit payload. A score is two 32-bit words: the payload,
// and the cycle in which it left.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>

#include "Vdetector.h"

static const unsigned TIMEOUT = 1000000;  // cycles without a transfer, after which the design has hung

int main(int, char **argv) {
    const unsigned input_stalls = atoi(argv[1]), output_stalls = atoi(argv[2]);
    long remaining = atol(argv[3]);
    std::minstd_rand random;
    Vdetector top;
    auto tick = [&] {
        top.clk = 1;
        top.eval();
        top.clk = 0;
    };
    top.rst = 1;
    top.eval();
    tick();
    top.rst = 0;

    uint16_t pixel;
    bool has_pixel = fread(&pixel, sizeof pixel, 1, stdin), offered = false;
    for (uint32_t cycle = 0, idle = 0; remaining; cycle++) {
        offered = has_pixel && (offered || random() % 100 >= input_stalls);
        top.pixels___05Fvalid = offered;
        top.pixels___05Fpayload = (offered ? pixel : random()) & 0x3FF;
        // Short stalls alone would never fill the queues, so some last for 4,096 cycles.
        top.scores___05Fready = random() % 100 >= output_stalls && (cycle >> 12) * 37 % 100 >= output_stalls;
        top.eval();
        if (offered && top.pixels___05Fready) {
            has_pixel = fread(&pixel, sizeof pixel, 1, stdin);
            offered = false;
            idle = 0;
        }
        if (top.scores___05Fvalid && top.scores___05Fready) {
            const uint32_t record[] = {top.scores___05Fpayload, cycle};
            fwrite(record, sizeof record, 1, stdout);
            remaining--;
            idle = 0;
        }
        if (++idle > TIMEOUT) {
            fprintf(stderr, "the design hung with %ld scores to come\n", remaining);
            return 1;
        }
        tick();
    }
}
