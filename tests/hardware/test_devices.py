from pathlib import Path

import pytest

from pvqcv import hardware

FIXTURE = Path(__file__).parent / "fixtures/devices-1.toml"


def test_the_bundled_totals():
    totals = {
        name: (
            device.logic,
            device.logic_unit,
            device.multipliers,
            device.ram_blocks,
            device._block_bits / 1024,
        )
        for name, device in hardware.devices().items()
    }
    assert totals == {
        "ice40-up5k": (5280, "LUT4", 8, 30, 4),
        "ecp5-25": (24288, "LUT4", 28, 56, 18),
        "ecp5-45": (43848, "LUT4", 72, 108, 18),
        "ecp5-85": (83640, "LUT4", 156, 208, 18),
        "artix7-35t": (20800, "LUT6", 90, 50, 36),
        "artix7-100t": (63400, "LUT6", 240, 135, 36),
        "artix7-200t": (134600, "LUT6", 740, 365, 36),
        "zynq-7020": (53200, "LUT6", 220, 140, 36),
        "cyclone5-5cseba6": (41910, "ALM", 112, 553, 10),
    }


def test_a_users_file_adds_devices_and_families():
    known = hardware.devices(FIXTURE)
    own, usual = (hardware.estimate(640, 480, 5, known[name]) for name in ("example-50", "small-ecp5"))
    assert (own.logic_unit, own.clock_mhz, usual.available["luts"]) == ("LE", 100, 12000)
    assert own.luts == pytest.approx(2 * usual.luts, abs=10)
    assert "example-50" not in hardware.devices()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_the_editor_that_saved_a_file_does_not_matter(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(f"# Gr\u00f6\u00dfe\n{FIXTURE.read_text()}", encoding, newline="\r\n")
    assert hardware.devices(path) == hardware.devices(FIXTURE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "version = 1"),
        ("[devices]", "[devices", "line"),
        ("[devices]", "[device]", "device is not one of"),
        ("[devices]", "[devices]\nbare = 3", "one table for each name"),
        ('family = "ecp5"', 'family = ["ecp6"]', "small-ecp5: family must be one of"),
        ("logic = 12000", "logic = -1", "small-ecp5: logic must be"),
        ("logic = 12000", "luts = 12000", "small-ecp5: .*luts"),
        (", ram_blocks = 32", "", "small-ecp5: missing .*ram_blocks"),
        ("[512, 18]", "[512]", "ram_shapes"),
        ("[512, 18]", "[512, 0]", "ram_shapes"),
    ],
)
def test_a_faulty_file_is_explained(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(FIXTURE.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"mine.toml: .*{message}"):
        hardware.devices(path)
