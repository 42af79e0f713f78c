from netdag.cli.commands import main

main(prog_name="netdag")
