from airbed.cli import main

main()
