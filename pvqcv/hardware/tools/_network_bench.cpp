// Drives the network's engine under Verilator.
//
//     testbench STALLS SUMS ACTIVATIONS WEIGHTS < inputs > sums
//
// The input is so many activations and then so many weights, which are sent again and again, each a 16-bit
// payload. Stalls are a percentage of cycles. A sum is two 32-bit words: itself, and the cycle in which it left.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include "Vnetwork.h"

static const unsigned TIMEOUT = 100000000;  // cycles without a sum, after which the design has hung

struct Source {
    std::vector<uint16_t> payloads;
    size_t next = 0;
    bool offered = false;

    explicit Source(long count) : payloads(count) {
        if (fread(payloads.data(), sizeof(uint16_t), count, stdin) != payloads.size())
            exit(2);
    }
    template <class Valid, class Payload> void offer(Valid &valid, Payload &payload, bool is_due, unsigned noise) {
        valid = offered = offered || is_due;
        payload = offered ? payloads[next] : noise & 0x7F;
    }
    void advance(bool ready) {
        if (offered && ready)
            next = (next + 1) % payloads.size(), offered = false;
    }
};

int main(int, char **argv) {
    const unsigned stalls = atoi(argv[1]);
    long remaining = atol(argv[2]);
    Source activations(atol(argv[3])), weights(atol(argv[4]));
    std::minstd_rand random;
    Vnetwork top;
    auto tick = [&] {
        top.clk = 1;
        top.eval();
        top.clk = 0;
    };
    top.rst = 1;
    top.eval();
    tick();
    top.rst = 0;

    for (uint32_t cycle = 0, idle = 0; remaining; cycle++) {
        activations.offer(top.activations___05Fvalid, top.activations___05Fpayload, random() % 100 >= stalls, random());
#ifdef MULTIPLIES
        weights.offer(top.weights___05Fvalid, top.weights___05Fpayload, random() % 100 >= stalls, random());
#endif
        top.eval();
        activations.advance(top.activations___05Fready);
#ifdef MULTIPLIES
        weights.advance(top.weights___05Fready);
#endif
        if (top.sums___05Fvalid) {
            const uint32_t record[] = {top.sums___05Fpayload, cycle};
            fwrite(record, sizeof record, 1, stdout);
            remaining--;
            idle = 0;
        }
        if (++idle > TIMEOUT) {
            fprintf(stderr, "the design hung with %ld sums to come\n", remaining);
            return 1;
        }
        tick();
    }
}
