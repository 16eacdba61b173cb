from othereyes.cli.main import main

main(prog_name="othereyes")
