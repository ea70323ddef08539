from stochbeds.cli.main import main

main(prog_name="stochbeds")
