run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 3.214205015216151 * 3
    print "cost =", 3.214205015216151 + 3 + (0.15264693624997383 - 0.1 * 3.214205015216151) ^ 2
}'
