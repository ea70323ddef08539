from stochbeds.cli.main import start

start()
