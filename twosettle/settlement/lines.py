"""The lines of the bill. Charges are numbered 1xxx and credits 2xxx."""

line_items = {
    1200: "Day-ahead spot energy",
    1205: "Balancing spot energy",
    1210: "Day-ahead congestion",
    1215: "Balancing congestion",
    1220: "Day-ahead losses",
    1225: "Balancing losses",
    1240: "Day-ahead load response charge",
    1241: "Real-time load response charge",
    1360: "Synchronized reserve charge",
    1361: "Secondary reserve charge",
    1362: "Non-synchronized reserve charge",
    1370: "Day-ahead make-whole charge",
    1375: "Balancing make-whole charge",
    2211: "FTR credit",
    2212: "Month-end FTR credit",
    2215: "Balancing congestion credit",
    2220: "Loss credit",
    2240: "Day-ahead load response credit",
    2241: "Real-time load response credit",
    2360: "Synchronized reserve credit",
    2361: "Secondary reserve credit",
    2362: "Non-synchronized reserve credit",
    2370: "Day-ahead make-whole credit",
    2375: "Balancing make-whole and lost opportunity credit",
    9210: "Excess congestion",
    9212: "Excess congestion paid out at month end",
}

# These depend on every other account, so `participant` scope cannot know them.
POOLED_LINES = (1240, 1241, 1360, 1361, 1362, 1370, 1375, 2212, 2215, 2220, 9210, 9212)
OPERATOR = "OPERATOR"
