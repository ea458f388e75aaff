from pvqcv.cli import main

main(prog_name="pvqcv")
