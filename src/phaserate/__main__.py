from phaserate.cli import main

main(prog_name="phaserate")
